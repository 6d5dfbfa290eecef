import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { toAssetPath } from '../../clone/assets/select.js';
import { LocalCopies } from '../../clone/copies/local-copies.js';
import { fileRevisions, toDifferences, type Holder } from '../../clone/history/file-changes.js';
import type { TreeFile } from '../../clone/reading/tree-file.js';
import { Tree } from '../../clone/reading/tree.js';
import type { Context } from '../../clone/session/context.js';
import { emitWarning } from '../../clone/session/events.js';
import { Session } from '../../clone/session/session.js';
import { blobsInClone, readBlobs } from '../../git/blobs.js';
import { commitOrHead } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { atOrUnder } from '../../git/ignore-rules.js';
import { listCommits } from '../../git/whole-history.js';
import { endsOf, type Difference } from '../../manifest/compare.js';
import { contentOf } from '../../store/index.js';
import { getOrSet, idsOf } from '../../support/collections.js';
import { hasCode, misuse } from '../../support/errors.js';
import { sha256Of } from '../../support/hash.js';

export interface LoggedVersion {
  commit: string;
  author: string;
  /** ISO 8601. */
  date: string;
  subject: string;
  /** The file's path in that commit. */
  path: string;
  kind: Difference['kind'];
  /** Where a renamed file was. */
  oldPath?: string;
  holder: Holder;
  /** Both are absent where the commit removed the file. In the log of a folder, git's own files have no `sha256`. */
  sha256?: string;
  size?: number;
  /** In the log of one file alone: whether the branch has this version now. That one comes first. */
  isCurrent?: boolean;
  /** With `checkBucket`: marks a version that neither this clone nor the bucket has, as after a cleanup. */
  isExpired?: boolean;
}

export interface LogOptions {
  /** A file or a folder; by default, everything. */
  path?: string;
  /** Whose history to look through; by default, HEAD's. */
  revision?: string;
  /** For one file, ask the bucket which versions it still has. If it cannot be reached, none is marked. */
  checkBucket?: boolean;
}

/** The versions of a file, or of all files in a folder, newest first, and under their former names too. */
export async function log(
  context: Context,
  { path, revision, checkBucket }: LogOptions,
): Promise<LoggedVersion[]> {
  const { git } = context;
  const asked = path === undefined ? '' : toAssetPath(context, path);
  const tip = await commitOrHead(git, revision);
  const versions = tip === undefined ? [] : await findVersions(context, tip, asked);
  const isNew = async () => existsSync(join(git.root, asked)) || (await Tree.recorded(git).stat(asked));
  if (versions.length === 0 && !(await isNew()))
    throw misuse(
      `${path ?? ''} has never been on this branch`,
      'check the name; `s3lfs log` with no PATH lists every change',
    );
  const isFile = versions.some((version) => endsOf(version).includes(asked));
  if (!isFile)
    return versions.map((version) =>
      version.holder === 'git' ? { ...version, sha256: undefined } : version,
    );

  const tree = Tree.at(git, tip);
  const ordered = currentFirst(versions, asked, await tree.stat(asked).catch(ifUnreadable));
  await hashBlobs(
    git,
    ordered.filter(({ holder }) => holder === 'git'),
  );
  if (checkBucket) await markExpired(context, tree, ordered);
  return ordered;
}

async function findVersions(context: Context, tip: string, asked: string): Promise<LoggedVersion[]> {
  const { git } = context;
  const isAsked = atOrUnder([asked]);
  // For each former name, the commits after its move, in which it can only be another file's.
  const formerNames = new Map<string, Set<string>>();
  const descendants = new Map<string, Promise<Set<string>>>();
  const after = (id: string) =>
    getOrSet(
      descendants,
      id,
      async () => new Set([id, ...idsOf(await listCommits(git, ['--ancestry-path', tip, '--not', id]))]),
    );
  for (;;) {
    const [known, versions]: [number, LoggedVersion[]] = [formerNames.size, []];
    const paths = [asked, ...formerNames.keys()];
    for await (const { commit, changes, problems } of fileRevisions(git, [tip], {
      paths,
      findsMoves: true,
    })) {
      for (const { message, hint } of problems) emitWarning(context, `skipped ${message}`, hint);
      const { id, ...about } = commit;
      const isOwn = (path: string) => isAsked(path) || formerNames.get(path)?.has(id) === false;
      if (!changes.some(({ path }) => isOwn(path))) continue;
      const byPath = new Map(changes.map((change) => [change.path, change]));
      for (const { kind, path, oldPath } of toDifferences(changes)) {
        // A file that has moved away has gone, for whoever asks about its old place.
        const hasLeft = !isOwn(path) && oldPath !== undefined && isOwn(oldPath);
        if (!isOwn(path) && !hasLeft) continue;
        const { before, after: version } = byPath.get(hasLeft ? oldPath : path) ?? {};
        const [{ sha256, size }, holder] = [
          version ?? { sha256: undefined, size: undefined },
          (version ?? before)?.holder ?? 'git',
        ];
        versions.push({
          commit: id,
          ...about,
          ...(hasLeft ? { path: oldPath, kind: 'removed' } : { path, kind, oldPath }),
          holder,
          sha256,
          size,
        });
        if (!hasLeft && oldPath !== undefined && !isAsked(oldPath) && !formerNames.has(oldPath))
          formerNames.set(oldPath, await after(id));
      }
    }
    // A former name may have changed on another branch, in commits that have gone by.
    if (formerNames.size === known) return versions;
  }
}

/** The walk has warned of such a manifest. */
function ifUnreadable(error: unknown): undefined {
  if (!hasCode(error, 'bad-manifest')) throw error;
}

/** A merge may have kept a version that is older than the one it dropped. */
function currentFirst(versions: LoggedVersion[], path: string, file: TreeFile | undefined): LoggedVersion[] {
  const id = file && (file.kind === 'git' ? file.oid : file.entry.sha256);
  // A merge may also have given an edit the file's new name.
  const current = versions.find((each) => each.sha256 === id && (id !== undefined || each.path === path));
  const others = versions.flatMap((each) => (each === current ? [] : { ...each, isCurrent: false }));
  return current ? [{ ...current, isCurrent: true }, ...others] : others;
}

/** Puts each version's SHA-256 in place of its blob's id. */
async function hashBlobs(git: Git, versions: LoggedVersion[]): Promise<void> {
  const here = new Set(
    await blobsInClone(
      git,
      versions.flatMap(({ sha256 }) => sha256 ?? []),
    ),
  );
  const hashes = new Map<string | undefined, string>();
  for await (const [oid, bytes] of readBlobs(git, [...here])) if (bytes) hashes.set(oid, sha256Of(bytes));
  for (const version of versions) version.sha256 = hashes.get(version.sha256);
}

async function markExpired(context: Context, tree: Tree, versions: LoggedVersion[]): Promise<void> {
  const old = versions.flatMap((version) => {
    const { path, sha256, size, holder, isCurrent } = version;
    if (sha256 === undefined || size === 0 || holder === 'git' || isCurrent) return [];
    return { ...contentOf(path, { sha256, size }), version };
  });
  const header = old.length > 0 ? await tree.header().catch(ifUnreadable) : undefined;
  if (!header) return;
  await Session.run(context, header, async (session) => {
    const copies = new LocalCopies(session);
    const elsewhere = old.filter(({ sha256 }) => copies.exact(sha256) === undefined);
    if (elsewhere.length === 0) return;
    for (const [{ version }, problem] of await session
      .remote(header)
      .impatient()
      .store()
      .unreadable(elsewhere))
      if (problem.code === 'not-found') version.isExpired = true;
  }).catch((error: unknown) => {
    if (hasCode(error, 'interrupted')) throw error;
  });
}
