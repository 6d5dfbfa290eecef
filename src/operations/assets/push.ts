import { statSync } from 'node:fs';
import { findCommit, resolveCommit } from '../../git/commits.js';
import type { Entry } from '../../manifest/entry.js';
import { ALL_COMMITS, manifestAt } from '../../manifest/history.js';
import { findManifest, noManifest } from '../../manifest/manifest-file.js';
import type { Header } from '../../manifest/header.js';
import type { Source } from '../../store/store.js';
import { sum } from '../../support/collections.js';
import { hasCode, S3lfsError, toError } from '../../support/errors.js';
import { compareText } from '../../support/text.js';
import { toFailure, type Failure, type Transferred } from '../../clone/session/events.js';
import { LocalCopies } from '../../clone/copies/local-copies.js';
import { lockedByOthers } from '../locks/locks.js';
import { Needs, type Need } from '../../clone/history/needs.js';
import { Session, snapshotsOf, type Context } from '../../clone/session/session.js';
import { contentOf, inWaves, upload } from '../../clone/remote/upload.js';

export interface PushOptions {
  /** By default, HEAD and the work tree's manifest. */
  revisions?: string[];
  /** Every branch, and every pending snapshot, even of a commit that was amended or undone. */
  all?: boolean;
}

export interface PushResult extends Transferred {
  /** The paths of which at least one version was uploaded. */
  uploaded: string[];
}

/** Makes sure that the bucket holds what the revisions name, and what their unpushed ancestors do. */
export async function push(context: Context, { revisions = [], all }: PushOptions): Promise<PushResult> {
  const { git } = context;
  const own = revisions.length === 0 ? await findManifest(git) : undefined;
  const tips =
    revisions.length > 0
      ? await Promise.all(revisions.map((revision) => resolveCommit(git, revision)))
      : [(await findCommit(git, 'HEAD')) ?? []].flat();
  const pending = snapshotsOf(git).list();
  const needs = new Needs();
  if (all) await needs.addCommits(git, ['--branches', '--tags', '--not', '--remotes']);
  if (tips.length > 0) await needs.addCommits(git, [...tips, '--not', '--remotes']);
  // A push with --no-verify leaves snapshots that only older commits name.
  const isPending = (entry: Entry) => pending.has(entry.sha256);
  if (pending.size > 0) await needs.addCommits(git, all ? ALL_COMMITS : tips, isPending);
  for (const tip of tips) needs.addManifest(await manifestAt(git, tip));
  needs.addManifest(own);
  if (!own && revisions.length === 0 && needs.all().length === 0) throw noManifest();
  if (all && own) {
    const named = new Set(needs.all().map(({ entry }) => entry.sha256));
    for (const [sha256, size] of pending) {
      if (!named.has(sha256))
        needs.add(own.header, { path: sha256, entry: { sha256, size, executable: false } });
    }
  }
  const { unconfirmed, locked, ...result } = await supply(context, needs);
  return { ...result, failures: result.failures.concat(unconfirmed, locked) };
}

/**
 * Uploads what the buckets lack. `failures` has the content that is known to be missing from them, and
 * `unconfirmed` the content that was uploaded elsewhere, or earlier, and could not be asked about. `locked` has the
 * changed assets that someone else has locked; their content is uploaded all the same, so that it is safe.
 */
export async function supply(
  context: Context,
  needs: Needs,
): Promise<PushResult & { unconfirmed: Failure[]; locked: Failure[] }> {
  for (const { message } of needs.problems)
    context.onEvent?.({ type: 'warning', message: `skipped ${message}` });
  const snapshots = snapshotsOf(context.git);
  const uploaded: Need[] = [];
  const totals = { reusedBytes: 0, transferredBytes: 0 };
  const failures: Failure[] = [];
  const unconfirmed: Failure[] = [];
  const locked: Failure[] = [];

  for (const { header, needs: wanted, edited } of needs.byStore()) {
    const open = new Set(wanted);
    const missing = new Set(wanted.filter(({ entry }) => snapshots.find(entry.sha256)));
    const settle: Settle = (need, error) => {
      open.delete(need);
      if (error) (missing.has(need) ? failures : unconfirmed).push(toFailure(need.path, error));
      else if (missing.has(need)) uploaded.push(need);
    };
    try {
      await Session.run(context, header, async (session) => {
        await supplyStore(session, header, { wanted, missing }, settle);
        locked.push(...(await lockedByOthers(session, header, edited)));
        totals.reusedBytes += session.progress.upload.reused;
        totals.transferredBytes += session.moved.sent;
      });
    } catch (error) {
      if (hasCode(error, 'interrupted')) throw error;
      for (const need of open) settle(need, toError(error));
    }
  }
  const paths = [...new Set(uploaded.map(({ path }) => path))].sort(compareText);
  return {
    uploaded: paths,
    bytes: sum(uploaded, ({ entry, size }) => size ?? entry.size ?? 0),
    ...totals,
    failures,
    unconfirmed,
    locked,
  };
}

type Settle = (need: Need, error?: S3lfsError) => void;

/** Adds to `missing` what it finds the bucket to lack. */
async function supplyStore(
  session: Session,
  header: Header,
  needs: { wanted: Need[]; missing: Set<Need> },
  settle: Settle,
) {
  const { wanted, missing } = needs;
  const store = session.openStore(header, 'upload');
  const toContent = (need: Need) => ({ ...contentOf(need.path, need.entry, need.twins), need });
  const doubtful = wanted.filter((need) => !missing.has(need)).map(toContent);
  const absent = await store.absent(doubtful);
  for (const content of doubtful) {
    const reason = absent.get(content);
    if (hasCode(reason, 'not-found')) missing.add(content.need);
    else settle(content.need, reason);
  }

  const copies = new LocalCopies(session);
  const sources = wanted
    .filter((need) => missing.has(need))
    .flatMap((need): (Source & { need: Need })[] => {
      const file = copies.close(need.entry.sha256);
      const previous = need.previous && contentOf(need.path, need.previous);
      if (file !== undefined)
        return [{ ...toContent(need), file, size: (need.size = statSync(file).size), previous }];
      if (need.entry.size === undefined && need.twins?.length) return [{ ...toContent(need), file: '' }];
      settle(need, nowhere());
      return [];
    });
  session.progress.upload.total = sum(sources, ({ size }) => size);
  await upload(session, header, inWaves(sources), ({ need }, error) =>
    settle(need, hasCode(error, 'changed') ? nowhere() : error),
  );
}

function nowhere(): S3lfsError {
  return new S3lfsError('not-found', 'the content is neither in the bucket nor in this clone', {
    hint: 'run `s3lfs push` in the clone that committed it; if it is in the trash, `s3lfs cleanup` here restores it',
  });
}
