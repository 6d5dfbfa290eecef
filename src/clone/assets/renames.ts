import type { BigIntStats } from 'node:fs';
import { join, posix } from 'node:path';
import { stagedFiles, untrackedFiles } from '../../git/index-files.js';
import { sameVersion } from '../../local/state.js';
import type { Entry } from '../../manifest/entry.js';
import { ifPossible } from '../../support/errors.js';
import { isSmallText, lstatIfExists } from '../../support/files.js';
import { isAboutTheSize, Pairing } from '../../worktree/pairing.js';
import { PathGuard } from '../../worktree/path-guard.js';
import type { WorkTree } from '../session/work-tree.js';
import { type Asset, inspect } from './inspect.js';
import type { NewFiles } from './new-files.js';

/** The old path of each asset that has moved, by its new one. */
export type Renames = Map<string, string>;

/** Whether the file was here, and something other than s3lfs took it away. */
export function isDeleted({ state }: WorkTree, { path, entry, base, disk, problem }: Asset): boolean {
  return entry !== undefined && base !== undefined && !disk && !problem && !state.incoming(path);
}

/**
 * Finds where `deleted` assets have gone, among the `hidden` new files and those that git sees or is about to add.
 * The evidence, from best to worst: the same bytes, the same inode, the same name, and the same kind and about the size.
 */
export async function findRenames(
  workTree: WorkTree,
  entries: ReadonlyMap<string, Entry>,
  deleted: string[],
  hidden: NewFiles,
): Promise<Renames> {
  const { git, state } = workTree;
  if (deleted.length === 0) return new Map();
  const [untracked, staged] = await Promise.all([untrackedFiles(git), stagedFiles(git)]);
  const visible = new Set([...untracked, ...staged.flatMap(({ path, kind }) => (kind === 'A' ? path : []))]);
  const guard = new PathGuard(git);
  const found = new Map<string, BigIntStats>();
  for (const path of [...hidden.files.filter((each) => !hidden.ignored.has(each)), ...visible]) {
    const stats =
      entries.has(path) || guard.problem(path)
        ? undefined
        : ifPossible(() => lstatIfExists(join(git.root, path)));
    if (stats?.isFile()) found.set(path, stats);
  }
  const traces = new Map(deleted.map((path) => [path, traceOf(workTree, path, entries.get(path))]));
  const sizeOf = (path: string) => traces.get(path)?.size ?? Number(found.get(path)?.size);

  const sizes = new Set(deleted.map(sizeOf));
  const suspects = [...found.keys()].filter((path) => sizes.has(sizeOf(path)) || sizes.has(NaN));
  const hashes = new Map(
    (await inspect(workTree, suspects, new Map())).map(({ path, disk }) => [path, disk?.sha256]),
  );
  const pairs = new Pairing(deleted, found.keys());
  // Empty files are all alike.
  const contentOf = (path: string) =>
    sizeOf(path) === 0 ? undefined : (hashes.get(path) ?? state.base(path)?.sha256);
  const inodeOf = (path: string) => traces.get(path)?.inode ?? found.get(path)?.ino.toString();
  pairs.by((path) => contentOf(path) && inodeOf(path) && [contentOf(path), inodeOf(path)].join());
  pairs.byContent(contentOf);
  pairs.by(inodeOf, {
    onlyUnique: true,
    // The number of a deleted file soon goes to another, which is younger.
    fit: (from, to) => {
      const born = found.get(to)?.birthtimeNs ?? 0n;
      return born > 0n && born <= (traces.get(from)?.changed ?? 0n);
    },
  });
  const isAlike = (from: string, to: string) => isAboutTheSize(sizeOf(from), sizeOf(to));
  const isBinary = (path: string) => !isSmallText(join(git.root, path));
  pairs.by((path) => posix.basename(path), {
    onlyUnique: true,
    fit: (from, to) => !visible.has(to) || isAlike(from, to) || isBinary(to),
  });
  // A hidden file cannot slip into git, so there a guess would gain nothing.
  pairs.by((path) => (traces.has(path) || visible.has(path) ? posix.extname(path) || undefined : undefined), {
    onlyUnique: true,
    fit: (from, to) => isAlike(from, to) && isBinary(to),
  });
  return pairs.origins;
}

/** What is known of a file from when it was last read. */
function traceOf({ state }: WorkTree, path: string, entry: Entry | undefined) {
  const [size, , changed = '0', inode] = state.lastStatKey(path)?.split(':') ?? [];
  const isEntrys = sameVersion(state.base(path), entry) && entry?.size !== undefined;
  return { size: Number(isEntrys ? entry.size : size), changed: BigInt(changed), inode };
}
