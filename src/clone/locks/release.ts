import { commitsAmong } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { listCommits } from '../../git/whole-history.js';
import { cloneFile } from '../../local/files.js';
import { readJsonList, writeJsonList } from '../../local/notes.js';
import { nameOf } from '../../local/seen-locks.js';
import { toHandover, type Handover, type LockName } from '../../store/index.js';
import { distinct, idsOf, textIn } from '../../support/collections.js';
import { isYounger } from '../../support/files.js';
import { unpushedCommits } from '../history/local-work.js';
import { findLockHeader, inTeamStore, withLocks } from '../remote/clone-locks.js';
import { isHeldHere } from '../remote/lock-owners.js';
import { withCommandLock } from '../session/command-lock.js';
import type { Context } from '../session/context.js';
import { findUnpushed } from './unpushed.js';
import { setWriteAccess } from './write-access.js';

const JUST_PUSHED_MS = 60_000;

/** A change to a lockable file that is locked here, which a push is about to publish. */
export type PlannedRelease = Handover & LockName;

const planFile = (git: Git) => cloneFile(git, 'releasing.json');

function readPlanned(git: Git): PlannedRelease[] {
  return readJsonList(planFile(git)).map((each) => ({
    path: textIn(each, 'path'),
    branch: textIn(each, 'branch') || undefined,
    ...toHandover(each),
  }));
}

/** Before a push, which may yet be rejected. */
export async function planReleases(context: Context, planned: PlannedRelease[]): Promise<void> {
  const { git } = context;
  if (planned.length === 0) return;
  await withCommandLock(context, cloneFile(git, 'locking'), () => {
    writeJsonList(planFile(git), distinct([...planned, ...readPlanned(git)], nameOf));
  });
}

/** Set for a fetch that runs while its caller works on locks, whose hook must not wait for that. */
export const IS_LOCKING = 'S3LFS_LOCKING';

/**
 * Once a tracking ref has moved: hands over what is now published, for the next holder to have, and releases the locks
 * on it, unless there are further edits.
 */
export async function finishReleases(context: Context): Promise<void> {
  const { git } = context;
  const named =
    process.env[IS_LOCKING] || readPlanned(git).length === 0 ? undefined : await findLockHeader(git);
  if (!named) return;
  await inTeamStore(context, named, (session, remote) =>
    withLocks(remote, async (locks) => {
      const { published, waiting } = await sortPlanned(git);
      if (published.size > 0) {
        // The push has just listed them.
        if (!isYounger(planFile(git), JUST_PUSHED_MS)) await locks.list();
        const held = session.seenLocks
          .all()
          .filter((lock) => published.has(nameOf(lock)) && isHeldHere(session, lock));
        const unpushed = await findUnpushed(context, held);
        const { handovers } = remote.store();
        await remote.shareProbe().catch(() => undefined);
        const errors = await session.scheduler.each(held, async (lock) => {
          const change = published.get(nameOf(lock));
          if (change) await handovers.put(lock.path, change, lock.branch);
        });
        const done = held.filter((lock) => !unpushed.has(lock.path) && !errors.has(lock));
        for (const [lock, error] of await locks.release(done)) errors.set(lock, error);
        const released = done.flatMap((lock) => (errors.has(lock) ? [] : lock.path));
        await setWriteAccess(session, released);
        session.note(released, 'released your locks on these, which are now pushed');
        session.note(unpushed, 'kept your locks on these, which have further edits');
        for (const [{ path }, { message }] of errors)
          session.warn([path], `could not release the lock: ${message}`, 'run `s3lfs unlock PATH`');
      }
      writeJsonList(planFile(git), waiting);
    }),
  );
}

/** The planned changes that a remote now has, by their locks' names, and those that still wait for a push. */
async function sortPlanned(
  git: Git,
): Promise<{ published: Map<string, PlannedRelease>; waiting: PlannedRelease[] }> {
  const planned = readPlanned(git);
  const named = planned.map(({ commit }) => commit);
  const commits = await commitsAmong(git, named);
  const local = new Set(idsOf(await listCommits(git, await unpushedCommits(git, [commits]))));
  const published = planned.filter(({ commit }) => commits.includes(commit) && !local.has(commit));
  return {
    published: new Map(published.map((change) => [nameOf(change), change])),
    waiting: planned.filter(({ commit }) => local.has(commit)),
  };
}
