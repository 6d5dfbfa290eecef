import { readdirSync, type Dirent } from 'node:fs';
import { join, posix, relative, sep } from 'node:path';
import type { Git } from '../git/git.js';
import { fileRule, fixedPartOf, folderRule, respellRule, withAnyCase } from '../git/ignore-rules.js';
import { getOrSet } from '../support/collections.js';
import { systemCode } from '../support/errors.js';
import { lstatIfExists } from '../support/files.js';
import { toGlob } from './filter.js';
import { isNestedIgnoreFile, isOwnPath } from './own-files.js';
import { isRepository, PathGuard } from './path-guard.js';
import type { Selector } from './selector.js';
import type { Spelling } from './spelling.js';

export interface Found {
  /** The regular files that the argument names, by the ignore rule that hides them. */
  byRule: Map<string, string[]>;
  /** The symbolic links and ignore files that such a rule would hide, each with that rule. */
  forGit: Map<string, string>;
  skipped: { path: string; reason: string }[];
  /** The folders that could not be read. */
  unreadable: Map<string, unknown>;
}

/** Finds the files on disk that an argument names and that may be assets. */
export async function findFiles(git: Git, selector: Selector, spell: Spelling): Promise<Found> {
  const found: Found = { byRule: new Map(), forGit: new Map(), skipped: [], unreadable: new Map() };
  const guard = new PathGuard(git);
  const add = (rule: string, path: string) => getOrSet(found.byRule, rule, () => []).push(path);
  const skip = (path: string, reason: string) => void found.skipped.push({ path, reason });

  const visit = (path: string, rule?: string, listed?: Dirent): void => {
    try {
      look(path, rule, listed);
    } catch (error) {
      if (systemCode(error) === undefined) throw error;
      found.unreadable.set(path, error);
    }
  };
  const look = (path: string, rule?: string, listed?: Dirent): void => {
    if (isOwnPath(path)) {
      if (rule !== undefined && isNestedIgnoreFile(path)) found.forGit.set(path, rule);
      if (path === selector.path) skip(path, "git's and s3lfs's own files are never assets");
      return;
    }
    const file = join(git.root, path);
    // A listing tells the type, but not that a name which was not valid UTF-8 leads nowhere.
    const stats = listed && !path.includes('\ufffd') ? listed : lstatIfExists(file);
    const problem = stats && guard.problem(path);
    if (!stats) {
      if (path.includes('\ufffd')) skip(path, 'the name is not valid UTF-8');
    } else if (problem) skip(path, problem.message);
    else if (stats.isFile()) add(rule ?? fileRule(path), path);
    else if (stats.isSymbolicLink() && rule !== undefined) found.forGit.set(path, rule);
    else if (!stats.isDirectory()) skip(path, stats.isSymbolicLink() ? 'symbolic link' : 'special file');
    else if (isRepository(file)) skip(path, 'nested repository');
    else {
      const inner = rule ?? folderRule(path);
      for (const entry of readdirSync(file, { withFileTypes: true }))
        visit(spell(`${path}/${entry.name}`), inner, entry);
    }
  };

  if (selector.patterns) {
    for (const pattern of selector.patterns) {
      for (const path of await expand(git.root, withAnyCase(pattern), spell, found.unreadable))
        visit(path, isRuleFor(pattern, path) ? respellRule(`/${pattern}`, path) : undefined);
    }
  } else if (selector.path === '') {
    // One rule for the root would hide the manifest, and every source file that anyone adds later.
    for (const name of readdirSync(git.root)) visit(spell(name));
  } else visit(selector.path);
  return found;
}

async function expand(
  root: string,
  pattern: string,
  spell: Spelling,
  unreadable: Map<string, unknown>,
): Promise<string[]> {
  const { path, exact } = fixedPartOf(`/${pattern}`);
  if (exact) return [path];
  const start = path === '' ? '' : `${path}/`;
  const rest = pattern
    .split('/')
    .slice(start.split('/').length - 1)
    .join('/');
  if (!lstatIfExists(join(root, path))?.isDirectory()) return [];
  const { default: fastGlob } = await import('fast-glob');
  const list = (folder: string, options: { withFileTypes: true }) => {
    const inner = relative(root, folder).split(sep).join('/');
    try {
      const entries = readdirSync(folder, options);
      for (const entry of entries) entry.name = posix.basename(spell(posix.join(inner, entry.name)));
      return entries;
    } catch (error) {
      unreadable.set(inner, error);
      return [];
    }
  };
  const matches = fastGlob.sync(toGlob(rest), {
    fs: { readdirSync: list as typeof readdirSync },
    cwd: join(root, path),
    dot: true,
    onlyFiles: false,
    followSymbolicLinks: false,
    braceExpansion: false,
    extglob: false,
    ignore: ['**/.git/**'],
  });
  return matches.map((match) => start + match);
}

/** In a rule, `?` and `[]` match one byte where a glob matches one character, and a line break ends the rule. */
function isRuleFor(pattern: string, path: string): boolean {
  return !/[\r\n]/.test(pattern) && (!/[?[]/.test(pattern) || Buffer.byteLength(path) === path.length);
}
