import { join } from 'node:path';
import type { Git } from '../git/git.js';
import { ancestorsOf } from '../git/ignore-rules.js';
import { readIfExists } from '../support/files.js';
import { decodeText } from '../support/text.js';

const GLOB_OPTIONS = { dot: true, nobrace: true, noextglob: true, nonegate: true, posix: true };

export type Filter = (path: string) => boolean;

export const EVERY_PATH: Filter = () => true;

/** For the patterns of settings, which one team uses on file systems of both kinds. */
export const ANY_CASE = { nocase: true };

/** Which assets this work tree wants, by git's sparse-checkout rules and by `include` and `exclude`. */
export async function loadFilter(
  git: Git,
  settings: { include?: string[]; exclude?: string[] },
): Promise<Filter> {
  const { include = [], exclude = [] } = settings;
  const sparse =
    git.flag('core.sparsecheckout', false) && readIfExists(join(git.gitDir, 'info', 'sparse-checkout'));
  if (!sparse && include.length + exclude.length === 0) return EVERY_PATH;
  const inSparse = sparse ? await patternList(decodeText(sparse).split(/\r?\n/)) : () => true;
  const included = include.length > 0 ? await patternList(include, ANY_CASE) : () => true;
  const excluded = exclude.length > 0 ? await patternList(exclude, ANY_CASE) : () => false;
  return (path) => inSparse(path) && included(path) && !excluded(path);
}

/**
 * Patterns as git reads them in a sparse-checkout file, in cone mode or not: the last to match a path decides,
 * or else the last to match the nearest folder. Git 2.39 has no command that answers this for untracked paths.
 */
export async function patternList(lines: string[], options?: typeof ANY_CASE): Promise<Filter> {
  const decide = await verdictsOf(lines, options);
  const folders = new Map<string, boolean | undefined>();
  return (path) => {
    let verdict = decide(path, false);
    for (const folder of ancestorsOf(path).reverse()) {
      if (verdict !== undefined) break;
      if (!folders.has(folder)) folders.set(folder, decide(folder, true));
      verdict = folders.get(folder);
    }
    return verdict ?? false;
  };
}

/** What the last pattern that matches a path itself says of it, if any does. */
export async function verdictsOf(
  lines: string[],
  options?: typeof ANY_CASE,
): Promise<(path: string, isFolder: boolean) => boolean | undefined> {
  const { default: micromatch } = await import('micromatch');
  const patterns = lines.flatMap((line) => {
    const [, negation, body = '', slash] = /^(!?)(.*?)(\/?)(?:(?<!\\) )*$/s.exec(line) ?? [];
    const glob = body.includes('/') ? body.replace(/^\.?\//, '') : `**/${body}`;
    if (line.startsWith('#') || body === '' || glob === '') return [];
    // To git, `a/**` is what lies inside `a`, and never `a` itself.
    const matches = micromatch.matcher(toGlob(glob.replace(/\/\*\*$/, '/**/*')), {
      ...GLOB_OPTIONS,
      ...options,
    });
    return { matches, foldersOnly: slash === '/', verdict: negation === '' };
  });
  return (path, isFolder) =>
    patterns.findLast(({ matches, foldersOnly }) => (isFolder || !foldersOnly) && matches(path))?.verdict;
}

/** Glob libraries give meaning to more characters than git and shells do. */
export function toGlob(pattern: string): string {
  return pattern.replace(/\\.|\[[!^]?\]?(?:\[:\w+:\]|[^\]])*\]|[(){}|"!+@]/g, (token) =>
    token.length === 1 ? `\\${token}` : token,
  );
}
