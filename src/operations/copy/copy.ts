import { describeLocation } from '../../backend/location.js';
import type { Context } from '../../clone/session/context.js';
import { emitWarning, type Failure, toFailure } from '../../clone/session/events.js';
import { withHeader } from '../../clone/session/session.js';
import { forEachLimited } from '../../support/async.js';
import { hashesOf } from '../../support/collections.js';
import { hasCode, misuse, toError } from '../../support/errors.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';
import { copyContents } from './copy-contents.js';
import { ownStore, prepareTarget } from './prepare-target.js';
import { type Destination, openStores, orLost } from './stores.js';
import { switchTo } from './switch.js';
import { readSwitchNotes, writeSwitchNotes } from './switch-notes.js';
import { carryTombstones } from './tombstones.js';
import { findClaimed, readHistory } from './wanted.js';

export interface CopyOptions extends Destination {
  /** Point the repository at the copy, if that is whole. Commit the manifest afterwards. */
  switch?: boolean;
  /** Do not fail for versions that the store itself lacks, as after a cleanup. */
  allowMissing?: boolean;
  /** Read what the copy has already, and mend what is damaged. `switch` does so by default. */
  deep?: boolean;
}

export interface CopyResult {
  /** Where the copy is, in words. */
  store: string;
  prefix: string;
  /** The count of versions that the history names. */
  versions: number;
  /** How many of them the copy lacked, and now has. */
  copied: number;
  /** How many of them were left out, because they were purged. */
  purged: number;
  /** What was written to the copy. */
  transferredBytes: number;
  /** Whether the repository now uses the copy. */
  switched: boolean;
  /** The files to commit. */
  changed: string[];
  failures: Failure[];
}

export async function copy(context: Context, options: CopyOptions): Promise<CopyResult> {
  return withHeader(context, async (session, header) => {
    const current = session.follow(header);
    if (options.switch && current !== header) {
      throw misuse('the store has moved since this commit', 'switch to the default branch and pull first');
    }
    const history = await readHistory(session, current);
    const opened = openStores(context, session, options, current, history.headers);
    if (opened.isCurrent && (!current.movedFrom || (options.encrypt && !current.keyring))) throw ownStore();
    const stores = await prepareTarget(session, opened, hashesOf(history.wanted), options);
    const { target, isCurrent, sources } = stores;
    const [source] = options.switch || isCurrent ? sources : [];
    const unpushed = await (source &&
      findClaimed(source, history.wanted).catch((cause: unknown) => {
        const error = toError(cause);
        if (error.code !== 'denied' && !(isCurrent && error.code === 'no-bucket')) throw orLost(error);
        emitWarning(session, `could not look for teammates' unpushed uploads: ${error.message}`);
        return undefined;
      }));
    // The claims come before the content, so that no cleanup of the copy takes it.
    await forEachLimited(unpushed?.claims ?? [], session.scheduler.workers, (claim) =>
      target.store().claims.put(claim),
    );
    const extra = new Set(unpushed?.wanted);
    const all = [...history.wanted, ...extra];
    const purged = await carryTombstones(session, stores, all);
    const rest = all.filter(({ sha256 }) => !purged.has(sha256));
    const { copied, errors } = await copyContents(
      session,
      stores,
      rest,
      Boolean(options.deep ?? options.switch),
    );
    const notes = isCurrent && unpushed ? readSwitchNotes(target) : undefined;
    const carried = notes && source && (await target.store().mirrorLocksFrom(source.store(), notes.carried));
    if (carried) writeSwitchNotes(target, { ...notes, carried });

    const failures = history.gaps.map((gap) => toFailure(MANIFEST_FILE, gap));
    const missing: string[] = [];
    for (const [wanted, error] of errors) {
      const { path, sha256 } = wanted;
      if (extra.has(wanted) && hasCode(error, 'not-found', 'corrupt')) continue;
      if (error.code !== 'not-found') failures.push({ ...toFailure(path, error), sha256 });
      else if (options.allowMissing) missing.push(path);
      else failures.push({ ...toFailure(path, error), sha256, hint: IF_MISSING });
    }
    session.warn(missing, 'the store lacks versions of these, and so does the copy');
    const switches = options.switch === true && !isCurrent && failures.length === 0;
    return {
      store: describeLocation(target.location),
      prefix: stores.header.prefix,
      versions: history.wanted.length,
      copied: copied.filter((each) => !extra.has(each)).length,
      purged: history.wanted.filter(({ sha256 }) => purged.has(sha256)).length,
      changed: switches ? await switchTo(session, stores, header, options) : [],
      switched: switches || isCurrent,
      transferredBytes: target.bucket.transferred.sent,
      failures,
    };
  });
}

const IF_MISSING = 'if it was cleaned up, add --allow-missing; else run this in a clone that has it';
