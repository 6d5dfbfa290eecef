import { join } from 'node:path';
import { ancestorsOf, atOrUnder } from '../../git/ignore-rules.js';
import { State } from '../../local/state.js';
import { shardOf } from '../../manifest/manifest.js';
import { once } from '../../support/async.js';
import { misuse } from '../../support/errors.js';
import { listIfExists, lstatIfExists } from '../../support/files.js';
import type { Filter } from '../../worktree/filter.js';
import { SHARD_FOLDER } from '../../worktree/own-files.js';
import { toPath, toSelector, type Place, type Selector } from '../../worktree/selector.js';
import { ignoredDifferences, spellingOf, type Spelling } from '../../worktree/spelling.js';
import { WorkTree } from '../session/work-tree.js';

export const TRACKED = {
  what: 'tracked file',
  hint: '`s3lfs ls` lists the large files, and `s3lfs status` the new ones',
};

/** Reads PATH arguments. `known` holds the paths that count as existing even when they are not on disk. */
export async function toSelectors(
  place: Place,
  paths: string[],
  known: string[] | (() => string[]),
  spell?: Spelling,
): Promise<Selector[]> {
  const all = typeof known === 'function' ? known : () => known;
  spell ??= spellingOf(place.git, all);
  const names = once(() => new Set(all().flatMap((path) => [path, ...ancestorsOf(path)])));
  return Promise.all(paths.map((path) => toSelector(path, place, (name) => names().has(name), spell)));
}

/** The `candidates` that any selector names, or all of them when there is none. Unless `required` is false, each must name at least one. */
export function selectFrom(
  candidates: string[],
  selectors: Selector[],
  required: typeof TRACKED | false = TRACKED,
): string[] {
  if (selectors.length === 0) return candidates;
  const all = new Set(candidates);
  const selected = new Set<string>();
  for (const selector of selectors) {
    // A shell glob can expand to thousands of arguments, so a file's own name is not searched for.
    const isFile = !selector.patterns && all.has(selector.path);
    const matches = isFile ? [selector.path] : candidates.filter((path) => selector.matches(path));
    if (required && matches.length === 0 && selector.path !== '') {
      throw misuse(`${selector.argument} matches no ${required.what}`, required.hint);
    }
    for (const path of matches) selected.add(path);
  }
  return candidates.filter((path) => selected.has(path));
}

export async function select(place: Place, paths: string[], candidates: string[], required = TRACKED) {
  return selectFrom(candidates, await toSelectors(place, paths, candidates), required);
}

/** Like `selectFrom`, with the sidecars of what the selectors name. */
export function selectWithSidecars(
  { sidecars }: WorkTree,
  candidates: string[],
  selectors: Selector[],
  required: typeof TRACKED | false = TRACKED,
): string[] {
  selectFrom(candidates, selectors, required);
  return candidates.filter(sidecars.widen(matchedBy(selectors)));
}

/** The shards that PATH arguments can reach, or undefined when they can reach any. */
export function scopeOf({ git, cwd }: Place, paths: string[] = []): string[] | undefined {
  const named = paths.map((path) => toPath(path, { git, cwd }));
  if (named.length === 0 || named.some((path) => /^$|^[^/]*[*?[{\\]/.test(path))) return undefined;
  const scope = named.flatMap((path) => {
    const mayBeTopFile = !path.includes('/') && !lstatIfExists(join(git.root, path))?.isDirectory();
    return [shardOf(`${path}/`), ...(mayBeTopFile ? [shardOf(path)] : [])];
  });
  const ignoring = ignoredDifferences(git);
  if (!ignoring.case && !ignoring.form) return scope;
  // A name that has no shard may be another spelling of one that has.
  const shards = new Set(listIfExists(join(git.root, SHARD_FOLDER)).map((name) => `${SHARD_FOLDER}/${name}`));
  return scope.every((shard) => shards.has(shard)) ? scope : undefined;
}

/** The path that an argument names, spelt as that of a file that this work tree holds. It reads no manifest. */
export function toAssetPath(place: Place, argument: string): string {
  const spell = spellingOf(place.git, () => new State(place.git).paths());
  return toPath(argument, place, spell);
}

/** Whether any of `selectors` names a path. With none, every path is named. */
export function matchedBy(selectors: Selector[]): Filter {
  // A shell glob can expand to thousands of arguments, so names are looked up, and only globs are tried in turn.
  const isNamed = atOrUnder(selectors.flatMap(({ path, patterns }) => (patterns ? [] : path)));
  const globs = selectors.filter(({ patterns }) => patterns);
  return (path) => selectors.length === 0 || isNamed(path) || globs.some((glob) => glob.matches(path));
}
