import { contentOf, Purged } from '../../store/index.js';
import { groupBy } from '../../support/collections.js';
import { hasCode, S3lfsError, toError } from '../../support/errors.js';
import { compareText } from '../../support/text.js';
import { releaseSnapshot } from '../copies/retention.js';
import type { Need, Needs } from '../history/needs.js';
import type { Context } from '../session/context.js';
import { nothingTransferred, toFailure, type Failure, type Transferred } from '../session/events.js';
import { RemoteStore } from '../session/remote-store.js';
import { Session } from '../session/session.js';
import type { WorkTree } from '../session/work-tree.js';
import { releaseSpent } from './claim.js';
import { uploadCopies } from './upload.js';

export interface PushResult extends Transferred {
  /** The paths of which at least one version was uploaded. */
  uploaded: string[];
}

export interface Ensured extends PushResult {
  /** What the remote's own commits brought in, and the bucket could not be asked about. */
  unconfirmed: Failure[];
}

/** Uploads what the buckets lack. `failures` has every other version that they are not now known to hold. */
export async function ensureUploaded(context: Context, needs: Needs): Promise<Ensured> {
  const result: Ensured = { uploaded: [], ...nothingTransferred(), unconfirmed: [] };
  for (const { header, needs: wanted } of needs.byStore()) {
    const open = new Set(wanted);
    const purged: [Need, Purged][] = [];
    const settle: Outcome = (need, outcome) => {
      open.delete(need);
      if (typeof outcome === 'number') {
        result.uploaded.push(need.path);
        result.bytes += outcome;
      } else if (outcome instanceof Purged) purged.push([need, outcome]);
      else if (outcome) {
        const isDoubt = need.isInherited && !hasCode(outcome, 'not-found', 'corrupt');
        (isDoubt ? result.unconfirmed : result.failures).push(toFailure(need.path, outcome));
      }
    };
    try {
      await Session.run({ forOthers: {}, ...context }, header, async (session) => {
        await ensureInStore(session.remote(header), wanted, settle);
        leaveOut(session, purged);

        const { reusedBytes, transferredBytes } = session.traffic('upload');
        result.reusedBytes += reusedBytes;
        result.transferredBytes += transferredBytes;
        await releaseSpent(session.remote(header));
      });
    } catch (error) {
      if (hasCode(error, 'interrupted')) throw error;
      for (const need of open) settle(need, toError(error));
    }
  }
  return { ...result, uploaded: [...new Set(result.uploaded)].sort(compareText) };
}

/** Purged content stops no push. Its snapshots no longer wait for one, and stay for as long as only this clone names them. */
function leaveOut(workTree: WorkTree, purged: [Need, Purged][]): void {
  for (const [{ entry }] of purged) releaseSnapshot(workTree, entry.sha256);
  const why = 'left out, and no clone can check these out, because';
  workTree.warnEach(
    purged.map(([{ path }, { message, hint }]) => ({ path, message: `${why} ${message}`, hint })),
  );
}

/** Hears the size of what was uploaded, or an error, or nothing if the bucket had it. */
type Outcome = (need: Need, outcome?: S3lfsError | number) => void;

async function ensureInStore(remote: RemoteStore, needs: Need[], settle: Outcome): Promise<void> {
  const store = remote.store('upload');
  const versions = needs.map((need) => {
    const { path, entry, twins, previous } = need;
    return { ...contentOf(path, entry, twins), path, previous: previous && contentOf(path, previous), need };
  });
  const pending = remote.workTree.snapshots.list();
  for (const { sha256, need } of versions) if (pending.has(sha256)) need.isInherited = false;
  const absent = await store.absent(versions.filter(({ sha256 }) => !pending.has(sha256)));
  for (const [{ need }, reason] of absent)
    if (hasCode(reason, 'not-found', 'corrupt')) need.isInherited = false;
  const missing = new Set(versions.filter((version) => pending.has(version.sha256) || absent.has(version)));
  for (const version of versions) if (!missing.has(version)) settle(version.need);

  const withoutCopy: typeof versions = [];
  const conclude = (version: (typeof versions)[number], outcome?: S3lfsError | number) =>
    outcome === undefined ? withoutCopy.push(version) : settle(version.need, outcome);
  // Git LFS keeps its objects until they are pushed, so they need no claim.
  for (const [isPointer, group] of groupBy(missing, ({ need }) => need.isPointer))
    await uploadCopies(remote, group, conclude, { guard: !isPointer });
  // A reader's look can find what a writer's cannot, as when the credentials may not list the bucket.
  const problems = await store.check(withoutCopy);
  for (const version of withoutCopy) {
    const { need } = version;
    const problem = problems.get(version);
    const hint = store.withAdvice(need.isPointer ? MISSING_OBJECT_HINT : MISSING_HINT);
    const isMissing = problem?.code === 'not-found' && !(problem instanceof Purged);
    settle(need, isMissing ? new S3lfsError('not-found', NOWHERE, { hint }) : problem);
  }
}

const NOWHERE = 'the content is neither in the bucket nor in this clone';
const MISSING_HINT =
  'run `s3lfs push` in the clone that committed it; if it is in the trash, `s3lfs cleanup` here restores it';

export const MISSING_OBJECT_HINT =
  'if it is from before s3lfs, run `s3lfs lfs import`; else ask whoever committed it to run `git lfs push --all origin`';
