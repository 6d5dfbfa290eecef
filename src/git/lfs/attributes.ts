import { fileRule } from '../ignore-rules.js';

const LINE = /^\s*("(?:\\.|[^"\\])*"|[^\s#]\S*)(.*?)\s*$/s;
const LFS_ONLY = /^((filter|diff|merge)=lfs|lockable)$/;

interface Line {
  pattern: string;
  attributes: string[];
}

function parseLine(line: string): Line | undefined {
  const [, pattern, rest = ''] = LINE.exec(line) ?? [];
  return pattern === undefined ? undefined : { pattern, attributes: rest.split(/\s+/).filter(Boolean) };
}

/**
 * The ignore rules that cover what attributes files give to Git LFS, and negated ones for what they take back.
 * `files` maps each file's folder to its text, outer folders first.
 */
export function lfsRules(files: Map<string, string>): string[] {
  const macros = new Map<string, boolean>();
  /** True when the attributes end up naming LFS as the filter, false when they name none or another. */
  const verdictOf = (attributes: string[]) =>
    attributes
      .map((each) => (/^[-!]?filter(=|$)/.test(each) ? each === 'filter=lfs' : macros.get(each)))
      .findLast((each) => each !== undefined);
  const rules = new Map<string, boolean>();
  for (const [folder, text] of files) {
    const lines = text.split(/\r?\n/).flatMap((line) => parseLine(line) ?? []);
    for (const { pattern, attributes } of lines) {
      const verdict = verdictOf(attributes);
      if (pattern.startsWith('[attr]') && verdict !== undefined)
        macros.set(pattern.slice('[attr]'.length), verdict);
    }
    for (const { pattern, attributes } of lines) {
      const [glob, verdict] = [unquote(pattern), verdictOf(attributes)];
      // Git never gives attributes to a folder, and refuses a negated pattern.
      if (verdict === undefined || /^(\[attr\]|!)|\/$|[\r\n]/.test(glob) || (!verdict && rules.size === 0))
        continue;
      const below = glob.includes('/') ? glob.replace(/^\//, '') : `**/${glob}`;
      rules.set(`${folder === '' ? '' : fileRule(folder)}/${below.replace(/(?<!\\) $/, '\\ ')}`, verdict);
    }
  }
  return Array.from(rules, ([rule, verdict]) => (verdict ? rule : `!${rule}`));
}

/** An attributes file without Git LFS. A line goes when all that it has left is the `-text` that LFS put there. */
export function withoutLfs(text: string): string {
  return text.replace(/([^\r\n]*)(\r?\n|$)/g, (whole, content: string, end: string) => {
    const line = parseLine(content);
    if (!line?.attributes.some((each) => each.endsWith('=lfs') && LFS_ONLY.test(each))) return whole;
    const rest = line.attributes.filter((each) => !LFS_ONLY.test(each));
    const isSpent = rest.every((each) => each === '-text') && !line.pattern.startsWith('[attr]');
    return isSpent ? '' : [line.pattern, ...rest].join(' ') + end;
  });
}

/** Undoes C-style quoting, in which an octal escape is one byte of UTF-8. */
function unquote(pattern: string): string {
  if (!/^".*"$/s.test(pattern)) return pattern;
  const escapes: Record<string, string> = { n: '\n', r: '\r', t: '\t' };
  const bytes = Buffer.from(pattern.slice(1, -1))
    .toString('latin1')
    .replace(/\\([0-7]{3}|.)/gs, (_, code: string) =>
      code.length === 3 ? String.fromCharCode(parseInt(code, 8)) : (escapes[code] ?? code),
    );
  return Buffer.from(bytes, 'latin1').toString();
}
