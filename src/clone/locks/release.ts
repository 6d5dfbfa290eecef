import { commitsAmong } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { tipsOf, type Update } from '../../git/hooks/hook-names.js';
import { listCommits } from '../../git/whole-history.js';
import { cloneFile } from '../../local/files.js';
import { readJsonList, writeJsonList } from '../../local/notes.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { toHandover } from '../../store/index.js';
import { idsOf, pathsOf, textIn } from '../../support/collections.js';
import { isYounger } from '../../support/files.js';
import { unpushedCommits } from '../history/local-work.js';
import { inTeamStore, withLocks } from '../remote/clone-locks.js';
import { heldHere } from '../remote/lock-owners.js';
import { withCommandLock } from '../session/command-lock.js';
import type { Context } from '../session/context.js';
import { Session } from '../session/session.js';
import { findUnpushed, type LastChange, lastChanges } from './unpushed.js';
import { setWriteAccess } from './write-access.js';

const JUST_PUSHED_MS = 60_000;

const planFile = (git: Git) => cloneFile(git, 'releasing.json');

function readPlanned(git: Git): LastChange[] {
  return readJsonList(planFile(git)).map((each) => ({ path: textIn(each, 'path'), ...toHandover(each) }));
}

/** Before a push, which may yet be rejected: notes the changes that it publishes to lockable files that are locked here. */
export async function planReleases(context: Context, updates: Update[]): Promise<void> {
  const { git } = context;
  const header = git.isBare ? undefined : (await findManifest(git, []))?.header;
  if (!header) return;
  await Session.run(context, header, async (session) => {
    const [isLockable, isHeld] = [await session.lockable(), heldHere(session)];
    const held = pathsOf(session.seenLocks.list().values()).filter(
      (path) => isLockable(path) && isHeld(path),
    );
    if (held.length === 0) return;
    const tips = await commitsAmong(git, tipsOf(updates));
    const changes = await lastChanges(git, await unpushedCommits(git, [tips]), held);
    await withCommandLock(context, cloneFile(git, 'locking'), () => {
      const others = readPlanned(git).filter(({ path }) => !changes.has(path));
      writeJsonList(planFile(git), [...others, ...changes.values()]);
    });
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
  const named = process.env[IS_LOCKING] ? undefined : (await findManifest(git, []))?.header;
  if (!named || readPlanned(git).length === 0) return;
  await inTeamStore(context, named, (session, remote) =>
    withLocks(remote, async (locks) => {
      const { published, waiting } = await sortPlanned(git);
      if (published.size > 0) {
        // The push has just listed them.
        if (!isYounger(planFile(git), JUST_PUSHED_MS)) await locks.list([...published.keys()]);
        const isHeld = heldHere(session);
        const held = [...session.seenLocks.list().values()].filter(
          ({ path }) => published.has(path) && isHeld(path),
        );
        const unpushed = await findUnpushed(context, held);
        const { handovers } = remote.store();
        await remote.shareProbe().catch(() => undefined);
        const errors = await session.scheduler.each(held, async ({ path }) => {
          const change = published.get(path);
          if (change) await handovers.put(path, change);
        });
        const done = held.filter((lock) => !unpushed.has(lock.path) && !errors.has(lock));
        for (const [lock, error] of await locks.release(done)) errors.set(lock, error);
        const released = done.flatMap((lock) => (errors.has(lock) ? [] : lock.path));
        await setWriteAccess(session, released);
        session.note(released, 'released your locks on these, which are now published');
        session.note(unpushed, 'kept your locks on these, which have further edits');
        for (const [{ path }, { message }] of errors)
          session.warn([path], `could not release the lock: ${message}`, 'run `s3lfs unlock PATH`');
      }
      writeJsonList(planFile(git), waiting);
    }),
  );
}

/** The planned changes that a remote now has, by path, and those that still wait for a push. */
async function sortPlanned(git: Git): Promise<{ published: Map<string, LastChange>; waiting: LastChange[] }> {
  const planned = readPlanned(git);
  const named = planned.map(({ commit }) => commit);
  const commits = await commitsAmong(git, named);
  const local = new Set(idsOf(await listCommits(git, await unpushedCommits(git, [commits]))));
  const published = planned.filter(({ commit }) => commits.includes(commit) && !local.has(commit));
  return {
    published: new Map(published.map((change) => [change.path, change])),
    waiting: planned.filter(({ commit }) => local.has(commit)),
  };
}
