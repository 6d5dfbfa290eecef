import { describeLocation } from '../../backend/location.js';
import { Bucket, unlessAbsent } from '../../bucket/bucket.js';
import { record } from '../../clone/entries/record.js';
import { identify, signatureFor } from '../../clone/remote/sign.js';
import type { Failure } from '../../clone/session/events.js';
import { toFailure } from '../../clone/session/events.js';
import type { Context } from '../../clone/session/session.js';
import { Session } from '../../clone/session/session.js';
import { addressOf } from '../../clone/settings/lfs-store.js';
import { usesLfsServer } from '../../git/lfs/server-url.js';
import { acceptStore } from '../../git/lfs/user-config.js';
import { quoteIfNeeded } from '../../git/shell.js';
import type { Header } from '../../manifest/header.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { putClaim } from '../../store/claims.js';
import { HANDOVERS, LOCKS } from '../../store/keys.js';
import { putSignature } from '../../store/signatures.js';
import { forEachLimited } from '../../support/async.js';
import { hasCode, S3lfsError, toError } from '../../support/errors.js';
import { MiB } from '../../support/units.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';
import { copyContents } from './copy-contents.js';
import type { Destination, Stores } from './stores.js';
import { openStores, orLost } from './stores.js';
import type { Wanted } from './wanted.js';
import { findClaimed, readHistory } from './wanted.js';

export interface CopyOptions extends Destination {
  /** Point the repository at the copy, if that is whole. Commit the manifest afterwards. */
  switch?: boolean;
  /** Do not fail for versions that the store itself lacks, as after a cleanup or a purge. */
  allowMissing?: boolean;
}

export interface CopyResult {
  /** Where the copy is, in words. */
  store: string;
  prefix: string;
  /** The count of versions that the history names. */
  versions: number;
  /** How many of them the copy lacked, and now has. */
  copied: number;
  /** What was written to the copy. */
  transferredBytes: number;
  /** Whether the repository now uses the copy. */
  switched: boolean;
  /** The files to commit. */
  changed: string[];
  failures: Failure[];
}

export async function copy(context: Context, options: CopyOptions): Promise<CopyResult> {
  const { git } = context;
  const { header } = await readManifest(git, []);
  return Session.run(context, header, async (session) => {
    const current = session.follow(header);
    if (options.switch && current !== header) {
      throw new S3lfsError('usage', 'the store has moved since this commit', {
        hint: 'switch to the default branch and pull first',
      });
    }
    const history = await readHistory(git, current);
    const stores = openStores(context, session, options, current, history.headers);
    const { target, location, isCurrent, sources } = stores;
    if (isCurrent && !current.movedFrom) {
      throw new S3lfsError('usage', "that is the repository's own store", {
        hint: 'name another bucket or prefix, or another server with --to-endpoint-url',
      });
    }
    if (options.createBucket || location.kind === 'folder') await target.bucket.create();
    const [source] = options.switch || isCurrent ? sources : [];
    const unpushed = await (source &&
      findClaimed(session, session.partsOf(source, 'download'), history.wanted).catch((cause: unknown) => {
        const error = toError(cause);
        if (error.code !== 'denied' && !(isCurrent && error.code === 'no-bucket')) throw orLost(error);
        session.emit({
          type: 'warning',
          message: `could not look for teammates' unpushed uploads: ${error.message}`,
        });
        return undefined;
      }));
    await signTarget(session, target.bucket, history.wanted);
    // They come before the content, so that no cleanup of the copy takes it.
    await forEachLimited(unpushed?.claims ?? [], session.scheduler.workers, (claim) =>
      putClaim(target.bucket, claim),
    );
    const extra = new Set(unpushed?.wanted);
    const { copied, errors } = await copyContents(session, stores, [...history.wanted, ...extra]);

    const failures = history.gaps.map((gap) => toFailure(MANIFEST_FILE, gap));
    const missing: string[] = [];
    for (const [wanted, error] of errors) {
      const { path, sha256 } = wanted;
      if (extra.has(wanted) && hasCode(error, 'not-found', 'corrupt')) continue;
      if (error.code === 'not-found' && options.allowMissing) missing.push(path);
      else
        failures.push({
          ...toFailure(path, error),
          sha256,
          ...(error.code === 'not-found' && { hint: IF_MISSING }),
        });
    }
    session.tell('warning', [...new Set(missing)], 'the store lacks versions of these, and so does the copy');
    const switches = options.switch === true && !isCurrent && failures.length === 0;
    return {
      store: describeLocation(location),
      prefix: stores.header.prefix,
      versions: history.wanted.length,
      copied: copied.filter((each) => !extra.has(each)).length,
      changed: switches ? await switchTo(session, stores, header, options) : [],
      switched: switches || isCurrent,
      transferredBytes: target.bucket.moved.sent,
      failures,
    };
  });
}

const IF_MISSING =
  'ask whoever committed it to run `s3lfs push`; if it is gone for good, add --allow-missing';

/** So that a cleanup of another repository under that prefix sees that it is not alone. */
async function signTarget(session: Session, bucket: Bucket, wanted: Wanted[]): Promise<void> {
  const hashes = wanted.map(({ sha256 }) => sha256);
  await putSignature(bucket, signatureFor(session, await identify(session), hashes));
}

async function switchTo(
  session: Session,
  { header, sources, target }: Stores,
  former: Header,
  { toProfile }: CopyOptions,
): Promise<string[]> {
  const { git } = session;
  for (const { bucket } of sources.slice(0, 1)) {
    for (const folder of [LOCKS, HANDOVERS])
      await forEachLimited((await bucket.list(folder)) ?? [], session.scheduler.workers, async ({ key }) => {
        const body = await unlessAbsent(bucket.get(key, MiB));
        if (body) await target.bucket.put(key, body);
      });
  }
  const changed = await record(session, {}, (manifest) => {
    if (JSON.stringify(manifest.header) !== JSON.stringify(former))
      throw new S3lfsError('changed', 'the manifest has come to name another store', {
        hint: 'run the command again',
      });
    manifest.convert({ header });
    return {};
  });
  if (toProfile !== undefined) await git.run(['config', '--local', '--', 's3lfs.profile', toProfile]);
  const address = addressOf(header, header);
  if (address !== undefined && (await usesLfsServer(git))) {
    await acceptStore(address);
    const hint = `s3lfs lfs install --endpoint-url ${quoteIfNeeded(address)}`;
    session.emit({ type: 'note', message: 'each teammate must accept the new store for Git LFS', hint });
  }
  return changed;
}
