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
