import { type Document, isAlias, isMap, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { lineAt } from './text.js';

/** YAML with every scalar left as text, so that `no`, `007` and `1e3` mean the same to every reader. */
export type YamlValue = string | YamlValue[] | YamlMap;
export type YamlMap = Map<string, { value: YamlValue; line: number }>;
export type Refuse = (problem: string, line: number) => never;

const MAX_DEPTH = 32;

/** What comes of copying from a web page, and cannot be told from the parser's complaint. */
const SLIPS = [
  { pattern: /^\u00a0|:\u00a0/m, problem: 'a no-break space stands where a plain space must' },
  {
    pattern: /^[^#"'\n]*\*[^#"'\s]*\{/m,
    problem: 'a pattern with braces needs plain quotes, as in "*.{psd,png}"',
  },
  {
    pattern: /^[^#"\n]*"[^"\n]*\\[^"\\\n]/m,
    problem: 'a backslash cannot stand in double quotes; use / between folders',
  },
  { pattern: /^```/m, problem: 'a Markdown fence (```) is no part of YAML' },
];

/**
 * Reads a YAML mapping. Lines count from 1. `refuse` is called for the first problem, and must throw. With `hasPatterns`,
 * `*.psd` needs no quotes, although YAML takes it for an alias.
 */
export function readYamlMap(text: string, refuse: Refuse, { hasPatterns = false } = {}): YamlMap {
  refuseConflictMarkers(text, refuse);
  const lineCounter = new LineCounter();
  // The library's own check for duplicate keys takes quadratic time.
  const options = { schema: 'failsafe', uniqueKeys: false, prettyErrors: false, lineCounter } as const;
  const document: Document = parseDocument(text, options);
  const lineOf = (offset = 0) => lineCounter.linePos(offset).line || 1;
  const [error] = document.errors;
  const refuseSyntax: Refuse = (problem, line) => {
    const slip = SLIPS.find(({ pattern }) => pattern.test(text));
    return slip ? refuse(slip.problem, lineOf(text.search(slip.pattern))) : refuse(problem, line);
  };
  if (error) refuseSyntax(`invalid YAML (${error.message.split('\n')[0] ?? ''})`, lineOf(error.pos[0]));

  const convert = (node: unknown, depth: number, line: number): YamlValue => {
    if (depth > MAX_DEPTH) refuse(`nested more than ${MAX_DEPTH} levels deep`, line);
    const target = isAlias(node) ? node.resolve(document) : node;
    if (isScalar(target)) return typeof target.value === 'string' ? target.value : '';
    if (isAlias(node) && !target && hasPatterns) return `*${node.source}`;
    if (isAlias(node)) refuse('an alias must name a single value', line);
    if (isSeq(node)) return node.items.map((item) => convert(item, depth + 1, line));
    if (!isMap(node)) return '';
    const map: YamlMap = new Map();
    for (const pair of node.items) {
      const keyLine = isScalar(pair.key) ? lineOf(pair.key.range?.[0]) : line;
      const key = convert(pair.key, depth + 1, keyLine);
      if (typeof key !== 'string') return refuse('a key must be text', keyLine);
      if (map.has(key)) refuse(`${JSON.stringify(key)} is listed twice`, keyLine);
      map.set(key, { value: convert(pair.value, depth + 1, keyLine), line: keyLine });
    }
    return map;
  };
  const root = convert(document.contents, 0, 1);
  if (root === '') return new Map();
  return root instanceof Map ? root : refuseSyntax('expected `key: value` lines', 1);
}

export const CONFLICT_MARKER = 'a merge conflict marker';

export function refuseConflictMarkers(text: string, refuse: Refuse): void {
  // In a large text, this search is many times faster than the next.
  if (!['<', '=', '>', '|'].some((sign) => text.includes(sign.repeat(7)))) return;
  const marker = /^(?:<{7}|={7}|>{7}|\|{7})(?: |\r?$)/m.exec(text);
  if (marker) refuse(CONFLICT_MARKER, lineAt(text, marker.index));
}

export function parseBoolean(text: string): boolean | undefined {
  if (/^(true|yes|on|y|1)$/i.test(text)) return true;
  return /^(false|no|off|n|0)$/i.test(text) ? false : undefined;
}

export function isNull(value: YamlValue): boolean {
  return typeof value === 'string' && /^(|~|null|Null|NULL)$/.test(value);
}
