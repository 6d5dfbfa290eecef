import { realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { Git } from '../git/git.js';
import { ancestorsOf, escapeForRule } from '../git/ignore-rules.js';
import { misuse, S3lfsError } from '../support/errors.js';
import { ifExists, lstatIfExists } from '../support/files.js';
import { patternList } from './filter.js';
import { type Spelling, spellingOf } from './spelling.js';

/** One PATH argument, read from the root of the work tree. */
export interface Selector {
  argument: string;
  /** The argument taken literally; empty for the root. */
  path: string;
  /** When it is a glob: one pattern, in the syntax of ignore rules, for each choice in braces. */
  patterns?: string[];
  /** Whether it names `path` or a folder above it. */
  matches(path: string): boolean;
}

/** Where arguments are read from. */
export interface Place {
  git: Git;
  cwd: string;
}

/** `isKnown` tells whether a path names something that is not on disk. A name wins over its reading as a glob. */
export async function toSelector(
  argument: string,
  place: Place,
  isKnown: (path: string) => boolean,
  spell: Spelling,
): Promise<Selector> {
  const path = toPath(argument, place, spell);
  if (!/[*?[{\\]/.test(path) || isKnown(path) || exists(join(place.git.root, path))) {
    const inside = `${path}/`;
    return { argument, path, matches: (other) => path === '' || other === path || other.startsWith(inside) };
  }
  // The part that only names the current folder is never a pattern.
  const fixed = ancestorsOf(`${toPath('.', place, spell)}/`).findLast((folder) =>
    path.startsWith(`${folder}/`),
  );
  const start = fixed === undefined ? '' : `${fixed}/`;
  const { default: micromatch } = await import('micromatch');
  let choices: string[];
  try {
    choices = micromatch.braces(path.slice(start.length), {
      expand: true,
      keepEscaping: true,
      keepQuotes: true,
    });
  } catch (cause) {
    const hint = 'a range in braces may have up to 1,000 steps; use * for more';
    throw new S3lfsError('usage', `${argument} is too large a pattern`, { hint, cause });
  }
  const patterns = choices.map((choice) => escapeForRule(start) + choice.replace(/(?<!\\) $/, '\\ '));
  const matchesOne = await patternList(patterns.map((pattern) => `/${pattern}`));
  return { argument, path, patterns, matches: matchesOne };
}

/** The path from the root of the work tree that `argument` names, with forward slashes. */
export function toPath(argument: string, { git, cwd }: Place, spell = spellingOf(git)): string {
  const { root } = git;
  if (argument === '') throw misuse('a path is empty', 'use . for this folder');
  const absolute = resolve(cwd, argument);
  // An absolute path may reach the work tree through a link, as /tmp does on macOS.
  for (let outer = absolute, rest = ''; ; [outer, rest] = [dirname(outer), join(basename(outer), rest)]) {
    const real = rest === '' && isInside(root, outer) ? outer : ifExists(() => realpathSync.native(outer));
    if (real !== undefined && isInside(root, real))
      return spell(relative(root, join(real, rest)).split(sep).join('/'));
    if (outer === dirname(outer)) break;
  }
  throw misuse(`${argument} is outside the work tree ${root}`, 'move it into the work tree first');
}

export function isInside(folder: string, file: string): boolean {
  const path = relative(folder, file);
  return path !== '..' && !path.startsWith(`..${sep}`) && !isAbsolute(path);
}

function exists(file: string): boolean {
  try {
    return lstatIfExists(file) !== undefined;
  } catch {
    return false;
  }
}
