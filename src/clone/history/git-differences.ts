import { join } from 'node:path';
import { diffWithMoves } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { filteredByLfs } from '../../git/lfs/pointers.js';
import { endsOf, type Difference } from '../../manifest/compare.js';
import { pathsOf } from '../../support/collections.js';
import { lstatIfExists } from '../../support/files.js';
import { byPath } from '../../support/text.js';
import { isManifestPath } from '../../worktree/own-files.js';
import { Pairing } from '../../worktree/pairing.js';
import {
  toDifferences,
  versionsOfBlobs,
  type FileChange,
  type HeldVersion,
  type Holder,
} from './file-changes.js';

/** How a file differs, whoever holds it. */
export interface FileDifference extends Difference {
  holder: Holder;
}

/**
 * The differences of `large` files, together with those that `git diff` shows for `args`: two commits, one commit and the
 * disk, or `--cached`. `renames` has the moves on disk that git has not been told of. The manifest's own files are left out.
 */
export async function withGitDifferences(
  git: Git,
  large: Difference[],
  args: string[],
  renames = new Map<string, string>(),
): Promise<FileDifference[]> {
  const known = new Set(large.flatMap(endsOf));
  const all = await diffWithMoves(git, args);
  const removed = new Set(pathsOf(all.filter(({ isRemoved }) => isRemoved)));
  for (const [path, origin] of renames)
    if (removed.has(origin)) all.push({ path, before: [], after: undefined, origin });
  const files = all.filter(({ path }) => !isManifestPath(path) && !known.has(path));
  const blobs = files.flatMap(({ path, before, after }) =>
    [...before, after].flatMap((oid) => (oid ? { path, oid } : [])),
  );
  const versionOf = await versionsOfBlobs(git, blobs);
  // Git has no blob for what is only on disk.
  const onDisk = (path: string, holder: Holder = 'git'): HeldVersion | undefined => {
    const stats = lstatIfExists(join(git.root, path));
    return stats && { holder, sha256: path, size: Number(stats.size), executable: false };
  };
  const changes = files.map(({ path, before: [old], after, origin, isRemoved }): FileChange => {
    const before = versionOf(path, old);
    // A change of mode alone must count too.
    const version = isRemoved ? undefined : (versionOf(path, after) ?? onDisk(path, before?.holder));
    return { path, before, after: version && { ...version, executable: old === after }, origin };
  });
  const blobBefore = new Map(files.map(({ path, before: [oid] }) => [path, oid]));
  const holders = new Map(changes.map(({ path, before, after }) => [path, (after ?? before)?.holder]));
  const inGit = new Set(pathsOf(all));
  const inLfs = await filteredByLfs(
    git,
    pathsOf(large).filter((path) => inGit.has(path)),
  );
  const differences = [
    ...large.map((each): FileDifference => ({ ...each, holder: inLfs.has(each.path) ? 'lfs' : 'asset' })),
    ...toDifferences(changes).map((each) => ({ ...each, holder: holders.get(each.path) ?? 'git' })),
  ];
  const exact = files.flatMap(({ path, origin, after }): [string, string][] =>
    origin !== undefined && after !== undefined && after === blobBefore.get(origin) ? [[path, origin]] : [],
  );
  return withMovesBySidecars(differences, exact).sort(byPath);
}

function withMovesBySidecars(differences: FileDifference[], exact: [to: string, from: string][]) {
  const pathsThatWere = (kind: Difference['kind']) =>
    pathsOf(differences.filter((each) => each.kind === kind));
  const pairs = new Pairing(pathsThatWere('removed'), pathsThatWere('added'));
  pairs.bySidecars(exact);
  const oldSizes = new Map(differences.map(({ path, oldSize }) => [path, oldSize]));
  return differences.flatMap((each): FileDifference | [] => {
    const oldPath = pairs.origins.get(each.path);
    if (oldPath !== undefined) return { ...each, kind: 'renamed', oldPath, oldSize: oldSizes.get(oldPath) };
    return each.kind === 'removed' && !pairs.gone.has(each.path) ? [] : each;
  });
}
