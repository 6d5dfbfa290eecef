import { blobsInClone, blobSizes } from '../../git/blobs.js';
import {
  changesSince,
  commitsChanging,
  mergeBase,
  type ChangedFile,
  type Commit,
  type CommitFiles,
} from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { atOrUnder } from '../../git/ignore-rules.js';
import { pointersOfFiles } from '../../git/lfs/pointers.js';
import { literally } from '../../git/pathspecs.js';
import { compareEntries, type Difference } from '../../manifest/compare.js';
import type { Entry } from '../../manifest/entry.js';
import { parseRevisions, sidesOf } from '../../manifest/history.js';
import { oidsOf, pathsOf } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { isManifestPath, MANIFEST_PATHS } from '../../worktree/own-files.js';
import { withoutExtension } from '../../worktree/pairing.js';
import { keepsLfsFiles } from '../settings/lfs-agent.js';

/** Who keeps a file's bytes: the manifest, Git LFS, or git itself. */
export type Holder = 'asset' | 'lfs' | 'git';

/** One version of a file of any kind. For git's own, `sha256` has the id of the blob. */
export interface HeldVersion extends Entry {
  holder: Holder;
}

export interface FileChange {
  path: string;
  before?: HeldVersion;
  after?: HeldVersion;
  /** The path that git takes the file to have had before. */
  origin?: string;
}

export interface FileRevision {
  commit: Commit;
  changes: FileChange[];
  /** Why the commit's manifest cannot be read. */
  problems: S3lfsError[];
}

/**
 * What each commit of `range` did to files of every kind, children first. With `paths`, it may leave out files that are
 * not at or under them, unless `findsMoves` is set and they may be where those came from, or their sidecars.
 */
export async function* fileRevisions(
  git: Git,
  range: string[],
  { paths, findsMoves }: { paths?: string[]; findsMoves?: boolean } = {},
): AsyncGenerator<FileRevision> {
  const pathspecs = paths ? literally([...paths, ...MANIFEST_PATHS]) : [];
  const commits = await commitsChanging(git, range, pathspecs, { findsMoves });
  const isWithin = paths && atOrUnder(paths);
  const mayTellOfMove = ({ path, after }: ChangedFile) =>
    !after || isWithin?.(withoutExtension(path)) === true;
  yield* describe(
    git,
    commits,
    (file) => !isWithin || isWithin(file.path) || (findsMoves === true && mayTellOfMove(file)),
  );
}

/** What `to` would do to files of every kind, if `from` were its parent. */
export async function fileChangesSince(git: Git, from: string, to: string): Promise<FileChange[]> {
  return changesOfOne(git, await changesSince(git, from, to, []));
}

/** The same, without the manifest's assets. */
export async function gitChangesSince(git: Git, from: string, to: string): Promise<FileChange[]> {
  return changesOfOne(
    git,
    await changesSince(
      git,
      from,
      to,
      MANIFEST_PATHS.map((path) => `:(exclude)${path}`),
    ),
  );
}

async function changesOfOne(git: Git, commits: CommitFiles[]): Promise<FileChange[]> {
  for await (const { changes } of describe(git, commits, () => true)) return changes;
  return [];
}

/** The paths at which HEAD lacks what `upstream` has done since the two forked. */
export async function findBehind(git: Git, upstream: string): Promise<string[]> {
  const fork = await mergeBase(git, 'HEAD', upstream);
  const incoming = fork === undefined || fork === upstream ? [] : await fileChangesSince(git, fork, upstream);
  if (incoming.length === 0) return [];
  const differing = new Set(pathsOf(await fileChangesSince(git, 'HEAD', upstream)));
  return pathsOf(incoming).filter((path) => differing.has(path));
}

/** Tells who holds each of git's `blobs`. A pointer stands for its content. It fetches nothing that a partial clone lacks. */
export async function versionsOfBlobs(
  git: Git,
  blobs: { path: string; oid: string }[],
): Promise<(path: string, oid?: string) => HeldVersion | undefined> {
  const sizes = await blobSizes(git, await blobsInClone(git, oidsOf(blobs)));
  const pointerOf =
    blobs.length > 0 && (await keepsLfsFiles(git)) ? await pointersOfFiles(git, blobs, sizes) : undefined;
  return (path, oid) => {
    if (oid === undefined) return undefined;
    const { sha256 = oid, size = sizes.get(oid) } = pointerOf?.(path, oid) ?? {};
    return { holder: sha256 === oid ? 'git' : 'lfs', sha256, size, executable: false };
  };
}

async function* describe(
  git: Git,
  commits: CommitFiles[],
  isWanted: (file: ChangedFile) => boolean,
): AsyncGenerator<FileRevision> {
  const isOfManifest = ({ path }: ChangedFile) => isManifestPath(path);
  const gitsIn = ({ files }: CommitFiles) => files.filter((file) => !isOfManifest(file) && isWanted(file));
  const blobs = commits
    .flatMap(gitsIn)
    .flatMap(({ path, before: [before], after }) =>
      [before ?? [], after ?? []].flat().map((oid) => ({ path, oid })),
    );
  const versionOf = await versionsOfBlobs(git, blobs);
  const manifests = parseRevisions(
    git,
    commits.filter(({ files }) => files.some(isOfManifest)),
  );
  const asAsset = (entry?: Entry): HeldVersion | undefined => entry && { ...entry, holder: 'asset' };
  try {
    for (const each of commits) {
      const changes = new Map<string, FileChange>();
      for (const { path, before, after, origin } of gitsIn(each))
        changes.set(path, {
          path,
          before: versionOf(path, before[0]),
          after: versionOf(path, after),
          origin,
        });
      const next = each.files.some(isOfManifest) ? await manifests.next() : undefined;
      const { changes: entries = [], problems = [] } = next?.done === false ? next.value : {};
      // A file that goes from one holder to another has changed, and has not been added or removed.
      for (const { path, before, after } of entries) {
        const other = changes.get(path);
        changes.set(path, {
          path,
          before: asAsset(before) ?? other?.before,
          after: asAsset(after) ?? other?.after,
        });
      }
      yield { commit: each.commit, changes: [...changes.values()], problems };
    }
  } finally {
    await manifests.return(undefined);
  }
}

/** `changes` with each move as one difference. */
export function toDifferences(changes: FileChange[]): Difference[] {
  const origins = new Map(
    changes.flatMap(({ path, origin }) => (origin === undefined ? [] : [[path, origin]])),
  );
  return compareEntries(...sidesOf(changes), origins);
}
