import { unlessAbsent } from '../../bucket/bucket.js';
import { record } from '../../clone/entries/record.js';
import type { OpenBucket } from '../../clone/session/open-bucket.js';
import { Session } from '../../clone/session/session.js';
import { addressOf } from '../../clone/settings/lfs-store.js';
import { findCommit } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { usesLfsServer } from '../../git/lfs/server-url.js';
import { acceptStore } from '../../git/lfs/user-config.js';
import { quoteIfNeeded } from '../../git/shell.js';
import { remotesOf } from '../../git/whole-history.js';
import type { Header } from '../../manifest/header.js';
import { HANDOVERS, LOCKS } from '../../store/keys.js';
import { Locks } from '../../store/locks.js';
import { forEachLimited } from '../../support/async.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import { sha256Of } from '../../support/hash.js';
import { KiB } from '../../support/units.js';
import type { MoveNotes } from './move-notes.js';
import { writeMove } from './move-notes.js';
import type { Destination, Stores } from './stores.js';

const MAX_RECORD_BYTES = 64 * KiB;

/** Points the manifest, which must still have the header `former`, and this clone's settings at the copy. */
export async function switchTo(
  session: Session,
  stores: Stores,
  former: Header,
  { toProfile }: Destination,
): Promise<string[]> {
  const { git, settings, emit } = session;
  const { header, target } = stores;
  await carryLocks(session, stores, { profile: settings.profile, carried: {} });
  await new Locks(target.bucket).requireSupport().catch((error: unknown) => {
    if (!hasCode(error, 'rejected')) throw error;
    emit({
      type: 'warning',
      message: `nobody can lock files after the move: ${error.message}`,
      hint: error.hint,
    });
  });
  const changed = await record(session, {}, (manifest) => {
    if (JSON.stringify(manifest.header) !== JSON.stringify(former))
      throw new S3lfsError('changed', 'the manifest has come to name another store', {
        hint: 'run the command again',
      });
    manifest.convert({ header });
    return {};
  });
  await learnDefaultBranch(git);
  if (toProfile !== undefined) {
    await git.run(['config', '--local', '--', 's3lfs.profile', toProfile]);
    const message = `this clone now uses the profile ${toProfile}, and each teammate needs credentials for the new store`;
    emit({ type: 'note', message, hint: 'if you drop the move, run `git config --unset s3lfs.profile`' });
  }
  const address = addressOf(header, header);
  if (address !== undefined && (await usesLfsServer(git))) {
    await acceptStore(address);
    const hint = `s3lfs lfs install --endpoint-url ${quoteIfNeeded(address)}`;
    emit({ type: 'note', message: 'each teammate must accept the new store for Git LFS', hint });
  }
  return changed;
}

/** Does in the new store what has been done to the former's locks and handovers, but where the new one's have changed too. */
export async function carryLocks(
  session: Session,
  { sources: [source], target }: Stores,
  notes: MoveNotes,
): Promise<void> {
  const carried: MoveNotes['carried'] = {};
  const read = ({ bucket }: OpenBucket, key: string) => unlessAbsent(bucket.get(key, MAX_RECORD_BYTES));
  const listed = await Promise.all(
    [LOCKS, HANDOVERS].map(async (folder) => (await source?.bucket.list(folder)) ?? []),
  );
  const keys = new Set([...listed.flat().map(({ key }) => key), ...Object.keys(notes.carried)]);
  await forEachLimited(source ? keys : [], session.scheduler.workers, async (key) => {
    const body = source && (await read(source, key));
    if (body) carried[key] = sha256Of(body);
    if (carried[key] === notes.carried[key]) return;
    const there = await read(target, key);
    if ((there && sha256Of(there)) !== notes.carried[key]) return;
    await (body ? target.bucket.put(key, body) : target.bucket.deleteOrFail([key]));
  });
  writeMove(target, { ...notes, carried });
}

/** Whoever made the repository has no `origin/HEAD`, which is where an old commit learns of the move. */
async function learnDefaultBranch(git: Git): Promise<void> {
  if (remotesOf(git).includes('origin') && !(await findCommit(git, 'refs/remotes/origin/HEAD')))
    await git.run(['remote', 'set-head', 'origin', '--auto']).catch(() => undefined);
}
