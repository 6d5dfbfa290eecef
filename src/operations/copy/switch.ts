import { record } from '../../clone/entries/record.js';
import { emitNote, emitWarning } from '../../clone/session/events.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { addressOf } from '../../clone/settings/lfs-store.js';
import { findCommit } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { usesLfsServer } from '../../git/lfs/server-url.js';
import { acceptStore } from '../../git/lfs/user-config.js';
import { quoteIfNeeded } from '../../git/shell.js';
import { remotesOf } from '../../git/whole-history.js';
import { LATEST_FORMAT, sameHeader, type Header } from '../../manifest/header.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import type { Destination, Stores } from './stores.js';
import { writeSwitchNotes } from './switch-notes.js';

/** Points the manifest, which must still have the header `former`, and this clone's settings at the copy. */
export async function switchTo(
  workTree: WorkTree,
  stores: Stores,
  former: Header,
  { toProfile }: Destination,
): Promise<string[]> {
  const { git, settings } = workTree;
  const { header, target } = stores;
  const [source] = stores.sources;
  // What the target has is left from an earlier try, or from before a move away from it, so it all gives way.
  const carried = source ? await target.store().mirrorLocksFrom(source.store()) : {};
  writeSwitchNotes(target, { profile: settings.profile, carried });
  const { locks } = target.store();
  await locks.requireSupport().catch((error: unknown) => {
    if (!hasCode(error, 'rejected')) throw error;
    emitWarning(workTree, `nobody can lock files after the move: ${error.message}`, error.hint);
  });
  const changed = await record(workTree, {}, (manifest) => {
    if (!sameHeader(manifest.header, former))
      throw new S3lfsError('changed', 'the manifest has come to name another store', {
        hint: 'run the command again',
      });
    manifest.convert({ header, format: header.keyring === undefined ? manifest.format : LATEST_FORMAT });
    return {};
  });
  await learnDefaultBranch(git);
  if (header.keyring !== undefined && former.keyring === undefined) {
    const hint =
      'before you push, run `s3lfs key add NAME KEY` with the key that `s3lfs key show` gives each';
    emitNote(workTree, 'each teammate, and CI, now needs a key', hint);
  }
  if (toProfile !== undefined) {
    await git.configure({ 's3lfs.profile': toProfile });
    const message = `this clone now uses the profile ${toProfile}, and each teammate needs credentials for the new store`;
    emitNote(workTree, message, 'if you drop the move, run `git config --unset s3lfs.profile`');
  }
  const address = addressOf(header, header);
  if (address !== undefined && (await usesLfsServer(git))) {
    await acceptStore(address);
    const hint = `s3lfs lfs install --endpoint-url ${quoteIfNeeded(address)}`;
    emitNote(workTree, 'each teammate must accept the new store for Git LFS', hint);
  }
  return changed;
}

/** Whoever made the repository has no `origin/HEAD`, which is where an old commit learns of the move. */
async function learnDefaultBranch(git: Git): Promise<void> {
  if (remotesOf(git).includes('origin') && !(await findCommit(git, 'refs/remotes/origin/HEAD')))
    await git.run(['remote', 'set-head', 'origin', '--auto']).catch(() => undefined);
}
