import { statSync } from 'node:fs';
import type { Header } from '../../manifest/header.js';
import { contentOf, type Settle, type Source } from '../../store/store.js';
import { sum } from '../../support/collections.js';
import { hasCode, S3lfsError, toError } from '../../support/errors.js';
import { compareText } from '../../support/text.js';
import { LocalCopies } from '../copies/local-copies.js';
import type { Need, Needs } from '../history/needs.js';
import { toFailure, type Failure, type Transferred } from '../session/events.js';
import { Session, snapshotsOf, type Context } from '../session/session.js';
import { lockedByOthers } from './lock-owners.js';
import { inWaves, upload } from './upload.js';

export interface PushResult extends Transferred {
  /** The paths of which at least one version was uploaded. */
  uploaded: string[];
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
    const settle: Settle<Need> = (need, error) => {
      open.delete(need);
      if (error) (missing.has(need) ? failures : unconfirmed).push(toFailure(need.path, error));
      else if (missing.has(need)) uploaded.push(need);
    };
    try {
      await Session.run(context, header, async (session) => {
        await supplyStore(session, header, { wanted, missing }, settle);
        locked.push(...(await lockedByOthers(session, header, edited)));
        totals.reusedBytes += session.traffic('upload').reusedBytes;
        totals.transferredBytes += session.traffic('upload').transferredBytes;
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

/** Adds to `missing` what it finds the bucket to lack. */
async function supplyStore(
  session: Session,
  header: Header,
  needs: { wanted: Need[]; missing: Set<Need> },
  settle: Settle<Need>,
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
