import { utimesSync } from 'node:fs';
import { dirname } from 'node:path';
import { hashFiles } from '../../engine/hash-files.js';
import { skipsSmudge } from '../../git/clone.js';
import { checkOutFromIndex } from '../../git/index-files.js';
import { findLfsObject, lfsObjectFile } from '../../git/lfs/pointers.js';
import { namesLfsServer } from '../../git/lfs/server-url.js';
import type { Header } from '../../manifest/header.js';
import type { Content } from '../../store/index.js';
import { distinct, pathsOf, totalSize } from '../../support/collections.js';
import { damaged, hasCode, misuse } from '../../support/errors.js';
import { flushAll } from '../../support/flush.js';
import { renameFile } from '../../support/platform.js';
import { makeFolders } from '../../support/sharing.js';
import type { Filter } from '../../worktree/filter.js';
import { fileOf } from '../../worktree/path-guard.js';
import { findLeftPointers, pointerAt, wantedFromLfs } from '../assets/left-pointers.js';
import type { Restored } from '../files/restore.js';
import { versionsOfBlobs } from '../history/file-changes.js';
import { setWriteAccess } from '../locks/write-access.js';
import type { Context } from '../session/context.js';
import { nothingTransferred, toFailure, type Failure } from '../session/events.js';
import { Session } from '../session/session.js';
import { lfsHeader, requireAccepted } from '../settings/lfs-store.js';
import { LfsDownloads } from './downloads.js';

type LfsFile = Content & { path: string };

/** Brings to Git LFS's own folder what it lacks of `files`, so that git can then write them with no network. */
export async function fetchLfsFiles(session: Session, header: Header, files: LfsFile[]): Promise<Failure[]> {
  const { git } = session;
  const isWanted = await wantedFromLfs(session);
  const lacking = files.filter(
    ({ path, sha256, size }) => size > 0 && isWanted(path) && !findLfsObject(git, sha256),
  );
  if (lacking.length === 0) return [];
  const remote = session.remote(header);
  requireAccepted(git, remote.header, session.settings);
  const downloads = new LfsDownloads(remote);
  const arrivals = downloads.start(distinct(lacking, ({ sha256 }) => sha256));
  await Promise.all(arrivals.map(({ over }) => over));
  const { signal } = session.scheduler;
  if (hasCode(signal.reason, 'interrupted')) signal.throwIfAborted();
  // A store that is down or refuses the keys ends every download.
  if (signal.aborted) return lacking.map(({ path }) => toFailure(path, signal.reason));
  const errors = new Map(arrivals.flatMap(({ sha256, error }) => (error ? [[sha256, error]] : [])));
  // Git LFS believes what it finds in its folder.
  const whole = arrivals.filter(({ error }) => !error);
  const [hashes] = await Promise.all([
    hashFiles(session.scheduler, whole),
    flushAll(whole.map(({ file }) => file)),
  ]);
  for (const [{ sha256, file }, hashed] of hashes) {
    if (hashed instanceof Error || hashed.sha256 !== sha256)
      errors.set(sha256, damaged('it does not match its SHA-256'));
    else {
      makeFolders(dirname(lfsObjectFile(git, sha256)));
      renameFile(file, lfsObjectFile(git, sha256));
    }
  }
  return lacking.flatMap(({ path, sha256 }) =>
    errors.has(sha256) ? toFailure(path, errors.get(sha256)) : [],
  );
}

/** Where s3lfs serves Git LFS, puts the content in place of the pointers that git has left in the work tree. */
export async function fillPointers(context: Context, isChosen: Filter = () => true): Promise<Restored> {
  const { git } = context;
  if (!namesLfsServer(git) || skipsSmudge()) return { restored: [], ...nothingTransferred() };
  const header = await lfsHeader(git);
  return Session.run(context, header, async (session) => {
    const pointers = (await findLeftPointers(session)).filter(({ path }) => isChosen(path));
    if (pointers.length > 0 && !git.config.has('filter.lfs.clean'))
      throw misuse(
        'this user is not set up for Git LFS',
        'run `s3lfs lfs install --this-store`, and then `s3lfs sync`',
      );
    const versionOf = await versionsOfBlobs(git, pointers);
    const files = pointers.filter(({ path, oid, sha256 }) => versionOf(path, oid)?.sha256 === sha256);
    const failures = await fetchLfsFiles(session, header, files);
    session.scheduler.signal.throwIfAborted();
    const ready = files.filter(({ path, sha256 }) => findLfsObject(git, sha256) && pointerAt(git, path));
    // Git passes over a file whose times it knows.
    for (const { path } of ready) utimesSync(fileOf(git, path), 0, 0);
    await checkOutFromIndex(git, pathsOf(ready));
    await setWriteAccess(session, pathsOf(ready));
    return { restored: pathsOf(ready), bytes: totalSize(ready), ...session.traffic('download'), failures };
  });
}
