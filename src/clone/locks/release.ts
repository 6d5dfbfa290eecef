import { join } from 'node:path';
import { commitsAmong } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import type { Update } from '../../git/hooks/hook-names.js';
import { listCommits } from '../../git/whole-history.js';
import type { Header } from '../../manifest/header.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { type Handover, putHandover, toHandover } from '../../store/handovers.js';
import { Locks } from '../../store/locks.js';
import { isList, textIn } from '../../support/collections.js';
import { toError } from '../../support/errors.js';
import { readJson, remove, writeAtomically } from '../../support/files.js';
import { RELEASING_FILE } from '../../worktree/own-files.js';
import { fetchLocks, heldHere } from '../remote/lock-owners.js';
import { type Context, Session } from '../session/session.js';
import { findUnpushed, type LastChange, lastChanges } from './unpushed.js';
import { setWriteAccess } from './write-access.js';

/** Gives a lock up. A change that was published under it is noted first, for the next holder to have. */
export async function release(
  session: Session,
  header: Header,
  path: string,
  published?: Handover,
): Promise<void> {
  const { bucket } = session.openBucket(header);
  if (published) await putHandover(bucket, path, published);
  await new Locks(bucket).release(path);
}

/** Notes that `paths` have no locks now, and makes their files read-only again. */
export async function noteReleased(session: Session, paths: string[]): Promise<void> {
  session.seenLocks.update([], paths);
  await setWriteAccess(session, paths);
}

function fileOf({ commonDir }: Git): string {
  return join(commonDir, 's3lfs', RELEASING_FILE);
}

function readPlanned(git: Git): LastChange[] {
  const saved = readJson(fileOf(git));
  return (isList(saved) ? saved : []).map((fields) => ({
    path: textIn(fields, 'path'),
    ...toHandover(fields),
  }));
}

function writePlanned(git: Git, planned: LastChange[]): void {
  if (planned.length > 0) writeAtomically(fileOf(git), JSON.stringify(planned));
  else remove(fileOf(git));
}

/** Before a push, which may yet be rejected: notes the changes that it publishes to lockable files that are locked here. */
export async function planReleases(context: Context, updates: Update[]): Promise<void> {
  const { git } = context;
  const header = git.isBare ? undefined : (await findManifest(git, []))?.header;
  if (!header) return;
  await Session.run(context, header, async (session) => {
    const [isLockable, isHeld] = [await session.lockable(), heldHere(session)];
    const held = Array.from(session.seenLocks.list().values(), ({ path }) => path).filter(
      (path) => isLockable(path) && isHeld(path),
    );
    if (held.length === 0) return;
    const tips = await commitsAmong(
      git,
      updates.map(({ tip }) => tip),
    );
    const changes = await lastChanges(git, [...tips, '--not', '--remotes'], held);
    writePlanned(git, [...readPlanned(git).filter(({ path }) => !changes.has(path)), ...changes.values()]);
  });
}

/** Once a tracking ref has moved: releases the locks on what is now published, unless there are further edits. */
export async function finishReleases(context: Context): Promise<void> {
  const { git } = context;
  const planned = readPlanned(git);
  const commits = await commitsAmong(
    git,
    planned.map(({ commit }) => commit),
  );
  const local = new Set((await listCommits(git, [...commits, '--not', '--remotes'])).map(({ id }) => id));
  const waiting = planned.filter(({ commit }) => local.has(commit));
  const published = new Map(
    planned
      .filter(({ commit }) => commits.includes(commit) && !local.has(commit))
      .map((each) => [each.path, each]),
  );
  const header = published.size > 0 ? (await findManifest(git, []))?.header : undefined;
  if (!header) {
    writePlanned(git, waiting);
    return;
  }
  await Session.run(context, header, async (session) => {
    const locks = await fetchLocks(session, header, [...published.keys()]);
    const isHeld = heldHere(session);
    const held = locks.filter(({ path }) => isHeld(path));
    const unpushed = await findUnpushed(context, held);
    const paths = held.map(({ path }) => path).filter((path) => !unpushed.has(path));
    const errors = await session.scheduler.each(paths, (path) =>
      release(session, header, path, published.get(path)),
    );
    const released = paths.filter((path) => !errors.has(path));
    await noteReleased(session, released);
    writePlanned(git, waiting);
    session.tell('note', released, 'released your locks on these, which are now published');
    session.tell('note', [...unpushed], 'kept your locks on these, which have further edits');
    for (const [path, error] of errors)
      session.tell(
        'warning',
        [path],
        `could not release the lock: ${toError(error).message}`,
        'run `s3lfs unlock PATH`',
      );
  });
}
