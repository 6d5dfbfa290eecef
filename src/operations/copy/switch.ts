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
import { HANDOVERS, LOCKS } from '../../store/format/format-2.js';
import { Locks } from '../../store/records/locks.js';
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
  // What the target has is left from an earlier try, or from before a move away from it, so it all gives way.
  const present = await readRecords(session, target);
  const carried = hashesOf(present);
  await carryLocks(session, stores, { profile: settings.profile, carried });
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
  const records = source ? await readRecords(session, source) : new Map<string, Uint8Array>();
  const carried = hashesOf(records);
  const keys = new Set([...records.keys(), ...Object.keys(notes.carried)]);
  await forEachLimited(source ? keys : [], session.scheduler.workers, async (key) => {
    if (carried[key] === notes.carried[key]) return;
    const [body, there] = [records.get(key), await unlessAbsent(target.bucket.get(key, MAX_RECORD_BYTES))];
    if ((there && sha256Of(there)) !== notes.carried[key]) return;
    if (!body) await target.bucket.deleteOrFail([key]);
    // A teammate may be taking that lock in the new store at this moment.
    else if (there) await target.bucket.put(key, body);
    else
      await target.bucket.putIfAbsent(key, body).catch((error: unknown) => {
        if (!hasCode(error, 'rejected')) throw error;
        return target.bucket.put(key, body);
      });
  });
  writeMove(target, { ...notes, carried });
}

function hashesOf(records: Map<string, Uint8Array>): Record<string, string> {
  return Object.fromEntries(Array.from(records, ([key, body]) => [key, sha256Of(body)]));
}

/** A store's locks and handovers, by key. */
async function readRecords({ scheduler }: Session, { bucket }: OpenBucket): Promise<Map<string, Uint8Array>> {
  const records = new Map<string, Uint8Array>();
  const listed = await Promise.all(
    [LOCKS, HANDOVERS].map(async (folder) => (await bucket.list(folder)) ?? []),
  );
  await forEachLimited(listed.flat(), scheduler.workers, async ({ key }) => {
    const body = await unlessAbsent(bucket.get(key, MAX_RECORD_BYTES));
    if (body) records.set(key, body);
  });
  return records;
}

/** Whoever made the repository has no `origin/HEAD`, which is where an old commit learns of the move. */
async function learnDefaultBranch(git: Git): Promise<void> {
  if (remotesOf(git).includes('origin') && !(await findCommit(git, 'refs/remotes/origin/HEAD')))
    await git.run(['remote', 'set-head', 'origin', '--auto']).catch(() => undefined);
}
