import { join, posix } from 'node:path';
import { Git } from '../git/git.js';
import { ancestorsOf } from '../git/ignore-rules.js';
import { once } from '../support/async.js';
import { getOrSet } from '../support/collections.js';
import { ifPossible, S3lfsError } from '../support/errors.js';
import { listIfExists, lstatIfExists } from '../support/files.js';

// On macOS and Windows one file has many names. The disk, git, the shell and the manifest may each use another.

interface Ignored {
  case: boolean;
  form: boolean;
}

export type Spelling = (path: string) => string;

/** What this work tree's file system ignores, as git found when it made the repository. */
export function ignoredDifferences(git: Git): Ignored {
  return { case: git.flag('core.ignorecase', false), form: git.flag('core.precomposeunicode', false) };
}

/** Equal for the names of one file. */
export function folded(path: string, ignoring: Ignored = { case: true, form: true }): string {
  const formed = ignoring.form ? path.normalize() : path;
  return ignoring.case ? formed.toLowerCase() : formed;
}

/** The name that git matches ignore rules with. It composes names, and not rules. */
export function asGitLists(git: Git): Spelling {
  return ignoredDifferences(git).form ? (path) => path.normalize() : (path) => path;
}

/** Spells a path, and each folder of it, as the `known` paths do. The rest is composed where git would compose it. */
export function spellingOf(git: Git, known: () => Iterable<string> = () => []): Spelling {
  const [ignoring, compose] = [ignoredDifferences(git), asGitLists(git)];
  if (!ignoring.case && !ignoring.form) return (path) => path;
  const respell = respelling(known, ignoring, compose);
  // The config outlives a copy of the clone to a disk that tells the names apart.
  const inodeOf = (path: string) => ifPossible(() => lstatIfExists(join(git.root, path)))?.ino;
  return (path) => {
    const other = respell(path);
    return other === path || [undefined, inodeOf(other)].includes(inodeOf(path)) ? other : path;
  };
}

/**
 * Spells a path as the `known` ones or the disk do, whatever the file system, and however it was typed: in other letter
 * case, or with backslashes.
 */
export function anySpelling(git: Git, known: string[]): Spelling {
  const [names, respell] = [new Set(known), respelling(() => known, { case: true, form: true })];
  const onDisk = (path: string) =>
    path.split('/').reduce((folder, name) => {
      const found = ifPossible(() => listIfExists(join(git.root, folder))) ?? [];
      return posix.join(
        folder,
        found.includes(name) ? name : (found.find((each) => folded(each) === folded(name)) ?? name),
      );
    }, '');
  return (typed) => {
    if (names.has(typed) || typed === '') return typed;
    const path = respell(typed.replace(/\\(?![[\]?])/g, '/').replace(/^(\.\/)+|\/+$/g, ''));
    return names.has(path) || /(^|\/)\.{0,2}(\/|$)/.test(path) ? path : onDisk(path);
  };
}

/** `otherwise` spells a name that is not known. */
function respelling(
  known: () => Iterable<string>,
  ignoring: Ignored,
  otherwise: Spelling = (name) => name,
): Spelling {
  const names = once(() => new Set([...known()].flatMap((path) => [path, ...ancestorsOf(path)])));
  const alike = once(() => new Map(Array.from(names(), (name) => [folded(name, ignoring), name])));
  const respell = (path: string): string => {
    const slash = path.lastIndexOf('/');
    const found = names().has(path) ? path : alike().get(folded(path, ignoring));
    return found ?? (slash < 0 ? '' : `${respell(path.slice(0, slash))}/`) + otherwise(path.slice(slash + 1));
  };
  return respell;
}

/** The paths that name the same file as another of them, where letter case or Unicode form is ignored. */
export function collisions(paths: Iterable<string>, ignoring: Ignored): Set<string> {
  const [firsts, colliding] = [new Map<string, string>(), new Set<string>()];
  for (const path of ignoring.case || ignoring.form ? paths : []) {
    const first = getOrSet(firsts, folded(path, ignoring), () => path);
    if (first !== path) colliding.add(first).add(path);
  }
  return colliding;
}

export function collisionError(): S3lfsError {
  return new S3lfsError(
    'unsafe-path',
    'these paths differ only in letter case or Unicode form, and would be one file here',
    {
      hint: 'drop one with `s3lfs remove`, or rename one on a system that tells them apart',
    },
  );
}
