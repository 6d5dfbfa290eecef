import { MarkedBlock } from './marked-block.js';

export const IGNORE_FILE = '.gitignore';
export const ignoreBlock = new MarkedBlock('s3lfs tracked files');

/** `text` as a pattern that matches nothing else. A rule is one line, so a line break becomes a class. */
export function escapeForRule(text: string): string {
  return text.replace(/[\\*?[\]]| $/g, '\\$&').replace(/[\r\n]/g, '[[:cntrl:]]');
}

export function fileRule(path: string): string {
  return `/${escapeForRule(path)}`;
}

export function folderRule(path: string): string {
  return `${fileRule(path)}/`;
}

/** The folders above `path`, outermost first. */
export function ancestorsOf(path: string): string[] {
  const ancestors: string[] = [];
  for (let end = path.indexOf('/'); end > 0; end = path.indexOf('/', end + 1))
    ancestors.push(path.slice(0, end));
  return ancestors;
}

/** Whether a path is one of `places`, or lies in one. The root is the empty path. */
export function atOrUnder(places: Iterable<string>): (path: string) => boolean {
  const all = new Set(places);
  return (path) => all.has('') || all.has(path) || ancestorsOf(path).some((folder) => all.has(folder));
}

/** `pattern` with each letter of the extension that it ends in, if it does, in either case. */
export function withAnyCase(pattern: string): string {
  return pattern.replace(/(?<=\*)\.[\w.]+$/, (extension) =>
    extension.replace(/[a-z]/gi, (letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`),
  );
}

/** For a rule that matches `path` but for the letter case of its extension: the rule that does match. */
export function respellRule(rule: string, path: string): string {
  return rule.replace(/(?<=\*)\.[\w.]+$/, (extension) =>
    path.toLowerCase().endsWith(extension.toLowerCase()) ? path.slice(-extension.length) : extension,
  );
}

/** Whether a rule for a folder above it makes `rule` needless. */
export function isCovered(rule: string, rules: Set<string>): boolean {
  return ancestorsOf(rule.slice(1, -1)).some((folder) => rules.has(`/${folder}/`));
}

/** The longest path without wildcards that all of a rule's matches lie in or equal; empty for the root. */
export function fixedPartOf(rule: string): { path: string; exact: boolean } {
  if (!rule.startsWith('/')) return { path: '', exact: false };
  const segments = rule.slice(1).replace(/\/$/, '').split('/');
  const wild = segments.findIndex((segment) => /[*?[]/.test(segment.replace(/\\./g, '')));
  const fixed = wild < 0 ? segments : segments.slice(0, wild);
  return { path: fixed.join('/').replace(/\\(.)/g, '$1'), exact: wild < 0 };
}
