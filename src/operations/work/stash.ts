import { join } from 'node:path';
import { CHOOSE_SIDE } from '../../clone/assets/conflicts.js';
import { inspect } from '../../clone/assets/inspect.js';
import { isEdited } from '../../clone/assets/judge.js';
import { findWork } from '../../clone/assets/work.js';
import { noteChoice } from '../../clone/entries/choice.js';
import { recordWork } from '../../clone/entries/record-work.js';
import { caughtUp, findStrays, stageAll } from '../../clone/entries/stage-work.js';
import { unrecord } from '../../clone/entries/unrecord.js';
import { syncWorkTree } from '../../clone/files/sync.js';
import { type Failure, toFailure } from '../../clone/session/events.js';
import { type Context, type Session, withManifest } from '../../clone/session/session.js';
import { type GitOptions, runForUser } from '../../git/attached.js';
import { findCommit, resolveCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { stagedFiles, unstageFiles, untrackedFiles } from '../../git/index-files.js';
import { splitNul } from '../../git/nul.js';
import { sameVersion } from '../../local/state.js';
import { compareEntries, type Difference, pathsOf } from '../../manifest/compare.js';
import { type Entry, sameEntry } from '../../manifest/entry.js';
import { entriesAt } from '../../manifest/history.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { shardOf } from '../../manifest/manifest.js';
import { stageText } from '../../manifest/stage.js';
import { isUnmerged } from '../../manifest/stored-files.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import { readIfExists, remove, writeAtomically } from '../../support/files.js';
import { isShardFile } from '../../worktree/own-files.js';
import { syncAfter } from './sync-after.js';

export interface StashOptions extends GitOptions {
  message?: string;
  /** Also new assets, and git's untracked files. */
  includeUntracked?: boolean;
}

export interface StashResult {
  /** The changes to assets that were put away, or brought back. */
  changes: Difference[];
  failures: Failure[];
}

export interface Stash {
  /** Such as `stash@{0}`. */
  name: string;
  message: string;
  changes: Difference[];
}

/** Records the changes to assets, offline, and has git stash the manifest with its own changes. */
export async function stash(context: Context, options: StashOptions): Promise<StashResult> {
  const { git, cwd } = context;
  const { message, includeUntracked, gitArguments = [], interactive } = options;
  if (await isUnmerged(git))
    throw new S3lfsError('usage', 'a merge with conflicts cannot be stashed', { hint: CHOOSE_SIDE });
  const committed = await entriesAt(git, await resolveCommit(git, 'HEAD'));
  const { changes, failures } = await withManifest(context, async (session, found) => {
    const manifest = await caughtUp(session, found);
    // So that the stash's index tells what was recorded before.
    await stageAll(session);
    const work = await findWork(session, manifest.entries);
    const taken = includeUntracked ? work : { ...work, added: [], forGit: [] };
    const recorded = await recordWork(session, manifest, taken);
    const hint = '`s3lfs stash --include-untracked` puts such files away too';
    session.tell('note', includeUntracked ? [] : work.added, 'these new files stayed', hint);
    await unstageFiles(git, [...(await findStrays(git, manifest.entries, work))]);
    // Git stashes only files that it knows.
    for (const shard of (await untrackedFiles(git)).filter(isShardFile)) await stageText(git, shard, '{}\n');
    await noteChoice(git);
    return {
      ...recorded,
      changes: compareEntries(committed, (await readManifest(git)).entries, recorded.moves),
    };
  });
  const args = [
    ...['stash', 'push', ...(includeUntracked ? ['--include-untracked'] : [])],
    ...(message === undefined ? [] : [`--message=${message}`]),
    ...gitArguments,
  ];
  await runForUser(args, { cwd, root: git.root, interactive });
  const left = await syncWorkTree(context, { keepsDeleted: true }).then(
    (synced) => synced.failures,
    async (error: unknown) => {
      if (hasCode(error, 'interrupted')) throw error;
      const assets = await withManifest(context, (session, { entries }) =>
        inspect(session, changes.flatMap(pathsOf), entries),
      );
      return assets.flatMap(({ path, entry, state }) =>
        entry && state !== 'clean' ? toFailure(path, error) : [],
      );
    },
  );
  const paths = new Set(changes.flatMap(pathsOf));
  const stuck = left
    .filter(({ path }) => paths.has(path))
    .map((failure) => ({
      ...failure,
      message: `stashed, but these files are as you left them, since their old versions are not here: ${failure.message}`,
      hint: 'run `s3lfs sync` once the bucket can be reached; no commit takes them meanwhile',
    }));
  return { changes, failures: [...failures, ...stuck] };
}

/** Has git apply and drop a stash, and makes its edits to assets edits again. */
export async function popStash(
  context: Context,
  options: { name?: string } & GitOptions,
): Promise<StashResult> {
  const { git, cwd } = context;
  const { gitArguments = [], interactive } = options;
  const name = /^\d*$/.test(options.name ?? '') ? `stash@{${options.name || 0}}` : (options.name ?? '');
  const commit = await findCommit(git, name).catch(() => undefined);
  if (!commit)
    throw new S3lfsError('usage', `there is no ${name}`, { hint: '`s3lfs stash list` shows the stashes' });
  const [changes, stashed] = [await changesIn(git, commit), await entriesAt(git, commit)];

  const clashes = await withManifest(context, async (session, { entries }) =>
    (await inspect(session, changes.flatMap(pathsOf), entries)).filter(
      (asset) => isEdited(asset) && !sameVersion(asset.disk, stashed.get(asset.path)),
    ),
  );
  if (clashes.length > 0)
    return { changes: [], failures: clashes.map(({ path }) => toFailure(path, editedSince())) };

  // The stash goes last, and this note lets a second run finish what a killed one began.
  const applied = join(git.gitDir, 's3lfs', 'applied-stash');
  const run = (verb: string) =>
    runForUser(['stash', verb, ...gitArguments, name], { cwd, root: git.root, interactive });
  const apply = async () => {
    if (readIfExists(applied)?.toString() === `${commit} ${(await findCommit(git, 'HEAD')) ?? ''}`) return;
    // Git merges a stash only into what is staged.
    if (changes.length > 0 && !(await isUnmerged(git)))
      await withManifest(context, (session) => stageAll(session));
    await run('apply');
    writeAtomically(applied, `${commit} ${(await findCommit(git, 'HEAD')) ?? ''}`);
  };
  const { failures } = await syncAfter(context, apply());
  if (failures.length > 0) return { changes: [], failures };
  await withManifest(context, async (session) =>
    unrecordStashed(session, await entriesAt(git, `${commit}^2`), stashed),
  );
  await run('drop');
  remove(applied);
  return { changes, failures };
}

/** Undoes what `stash` recorded, but for moves, which a file's new bytes might no longer show. */
async function unrecordStashed(
  session: Session,
  before: Map<string, Entry>,
  stashed: Map<string, Entry>,
): Promise<void> {
  const { git } = session;
  const former = new Map(before);
  const paths = compareEntries(before, stashed).map(({ path, oldPath }) => {
    const origin = before.get(oldPath ?? path);
    // A bare entry's content is under its path.
    if (origin && oldPath !== undefined)
      former.set(path, origin.size === undefined ? (stashed.get(path) ?? origin) : origin);
    return path;
  });
  const { entries } = await readManifest(git);
  // One that the branch has come to name meanwhile is no change any more.
  const committed = await entriesAt(git, 'HEAD');
  const own = paths.filter(
    (path) =>
      sameEntry(entries.get(path), stashed.get(path)) && !sameEntry(entries.get(path), committed.get(path)),
  );
  await unrecord(session, own, former, { staysHidden: true });
  // Git stages a file that a stash adds, and a new shard may hold one half of a move.
  const shards = new Set([...stashed.keys()].map(shardOf));
  await unstageFiles(
    git,
    (await stagedFiles(git)).flatMap(({ path, kind }) => (kind === 'A' && shards.has(path) ? path : [])),
  );
}

export async function listStashes({ git }: Context): Promise<Stash[]> {
  const stashes: Stash[] = [];
  for (const line of splitNul(await git.run(['stash', 'list', '-z', '--format=%H %gd %gs']))) {
    const [commit = '', name = '', ...words] = line.split(' ');
    stashes.push({ name, message: words.join(' '), changes: await changesIn(git, commit) });
  }
  return stashes;
}

async function changesIn(git: Git, commit: string): Promise<Difference[]> {
  return compareEntries(await entriesAt(git, `${commit}^1`), await entriesAt(git, commit));
}

function editedSince(): S3lfsError {
  return new S3lfsError('edited', 'the stash was kept, because it changes files that you have edited since', {
    hint: 'commit them with `s3lfs commit -m MESSAGE PATH`, or discard them with `s3lfs restore PATH`',
  });
}
