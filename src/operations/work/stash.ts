import { listChanges } from '../../clone/assets/changes.js';
import { withCompanions } from '../../clone/assets/companions.js';
import { CHOOSE_SIDE } from '../../clone/assets/conflicts.js';
import { inspect } from '../../clone/assets/inspect.js';
import { scanWorkTree } from '../../clone/assets/scan.js';
import { notePicks } from '../../clone/entries/picks.js';
import { recordWork } from '../../clone/entries/record-work.js';
import { caughtUp, findAssetsInIndex, stageAll } from '../../clone/entries/stage-work.js';
import { syncWorkTree } from '../../clone/files/sync.js';
import type { Context } from '../../clone/session/context.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { withManifest } from '../../clone/session/session.js';
import { messageOption, runForUser, type GitOptions } from '../../git/attached.js';
import { resolveCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { stageFiles, unstageFiles, untrackedFiles } from '../../git/index-files.js';
import { compareEntries, endsOf, type Difference } from '../../manifest/compare.js';
import { entriesAt } from '../../manifest/history.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { stageText } from '../../manifest/stage.js';
import { isUnmerged } from '../../manifest/stored-files.js';
import { pathsOf } from '../../support/collections.js';
import { hasCode, misuse } from '../../support/errors.js';
import { isShardFile } from '../../worktree/own-files.js';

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
  if (await isUnmerged(git)) throw misuse('a merge with conflicts cannot be stashed', CHOOSE_SIDE);
  const committed = await entriesAt(git, await resolveCommit(git, 'HEAD'));
  const { changes, failures } = await withManifest(context, async (session, found) => {
    const manifest = await caughtUp(session, found);
    // So that the stash's index tells what was recorded before.
    await stageAll(session);
    const work = await scanWorkTree(session, manifest.entries);
    // Git takes the new end of a move for an untracked file, and would leave it.
    const { changes: all, inGit } = await listChanges(session, manifest.entries, work);
    const moves = new Set(pathsOf(all.filter(({ state }) => state === 'moved')));
    await stageFiles(
      git,
      [...withCompanions(all, session.sidecars, (path) => moves.has(path))].filter((path) => inGit.has(path)),
    );
    const taken = includeUntracked ? work : { ...work, added: [], forGit: [] };
    const recorded = await recordWork(session, manifest, taken);
    const hint = '`s3lfs stash --include-untracked` puts such files away too';
    session.note(includeUntracked ? [] : work.added, 'these new files stayed', hint);
    await unstageFiles(git, [...(await findAssetsInIndex(git, manifest.entries, work))]);
    // Git stashes only files that it knows.
    for (const shard of (await untrackedFiles(git)).filter(isShardFile)) await stageText(git, shard, '{}\n');
    await notePicks(git);
    const { entries } = await readManifest(git);
    return { ...recorded, changes: compareEntries(committed, entries, recorded.renames) };
  });
  const flags = [...(includeUntracked ? ['--include-untracked'] : []), ...messageOption(message)];
  await runForUser(['stash', 'push', ...flags, ...gitArguments], { cwd, root: git.root, interactive });
  const left = await syncWorkTree(context, { keepsDeleted: true }).then(
    (synced) => synced.failures,
    async (error: unknown) => {
      if (hasCode(error, 'interrupted')) throw error;
      const assets = await withManifest(context, (session, { entries }) =>
        inspect(session, changes.flatMap(endsOf), entries),
      );
      return assets.flatMap(({ path, entry, state }) =>
        entry && state !== 'clean' ? toFailure(path, error) : [],
      );
    },
  );
  const paths = new Set(changes.flatMap(endsOf));
  const stuck = left
    .filter(({ path }) => paths.has(path))
    .map((failure) => ({
      ...failure,
      message: `stashed, but these files are as you left them, since their old versions are not here: ${failure.message}`,
      hint:
        failure.code === 'not-found'
          ? failure.hint
          : 'run `s3lfs sync` once the bucket can be reached; no commit takes them meanwhile',
    }));
  return { changes, failures: [...failures, ...stuck] };
}

export async function listStashes({ git }: Context): Promise<Stash[]> {
  const stashes: Stash[] = [];
  for (const line of await git.list(['stash', 'list', '-z', '--format=%H %gd %gs'])) {
    const [commit = '', name = '', ...words] = line.split(' ');
    stashes.push({ name, message: words.join(' '), changes: await changesIn(git, commit) });
  }
  return stashes;
}

export async function changesIn(git: Git, commit: string): Promise<Difference[]> {
  return compareEntries(await entriesAt(git, `${commit}^1`), await entriesAt(git, commit));
}
