import { join, posix } from 'node:path';
import { blobIdsOf } from '../../git/blobs.js';
import { ifPossible } from '../../support/errors.js';
import { isSmallText, lstatIfExists } from '../../support/files.js';
import { isAboutTheSize, Pairing } from '../../worktree/pairing.js';
import { versionsOfBlobs, type Holder } from '../history/file-changes.js';
import { WorkTree } from '../session/work-tree.js';
import { hashesOnDisk } from './inspect.js';
import type { Renames } from './renames.js';

/** Pairs the files that have gone from git with those that have turned up, by their bytes, as `exact` has them, or else by name and size. */
export async function findGitRenames(
  workTree: WorkTree,
  gone: { path: string; oid: string }[],
  added: string[],
): Promise<{ origins: Renames; exact: Renames }> {
  const { git } = workTree;
  if (gone.length === 0 || added.length === 0) return { origins: new Map(), exact: new Map() };
  const versionOf = await versionsOfBlobs(git, gone);
  const before = new Map(gone.map(({ path, oid }) => [path, versionOf(path, oid)]));
  const sizes = new Map(
    added.flatMap((path) => {
      const stats = ifPossible(() => lstatIfExists(join(git.root, path)));
      return stats?.isFile() ? [[path, Number(stats.size)] as const] : [];
    }),
  );
  const sizeOf = (path: string) => before.get(path)?.size ?? sizes.get(path) ?? 0;
  const hasSizeOf = (holder: Holder) => {
    const known = new Set([...before.values()].flatMap((each) => (each?.holder === holder ? each.size : [])));
    return (path: string) => known.has(sizeOf(path));
  };
  const [mayBeGits, mayBeLfs, files] = [hasSizeOf('git'), hasSizeOf('lfs'), [...sizes.keys()]];
  // Git may store a text with other line endings, and so at another size.
  const blobs = await blobIdsOf(
    git,
    files.filter((path) => mayBeGits(path) || isSmallText(join(git.root, path))),
  );
  const hashes = new Map(
    (await hashesOnDisk(workTree, files.filter(mayBeLfs))).map(({ path, sha256 }) => [path, sha256]),
  );

  const pairs = new Pairing(before.keys(), files);
  // Empty files are all alike.
  for (const found of [blobs, hashes])
    pairs.byContent((path) =>
      sizeOf(path) === 0 ? undefined : (before.get(path)?.sha256 ?? found.get(path)),
    );
  const exact = new Map(pairs.origins);
  pairs.by((path) => posix.basename(path), {
    onlyUnique: true,
    fit: (from, to) => isAboutTheSize(sizeOf(from), sizeOf(to)),
  });
  return { origins: pairs.origins, exact };
}
