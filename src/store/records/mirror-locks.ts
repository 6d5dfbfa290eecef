import { unlessAbsent } from '../../bucket/bucket.js';
import { forEachLimited } from '../../support/async.js';
import { hasCode } from '../../support/errors.js';
import { sha256Of } from '../../support/hash.js';
import type { StoreContext } from '../context.js';
import { Records } from './records.js';

/** A digest of each lock and handover of a bucket. Callers keep it between runs, and do not look inside. */
export type LockDigests = Record<string, unknown>;

export async function digestLocks(context: StoreContext): Promise<LockDigests> {
  return digestsOf(await readBodies(context));
}

/**
 * Does in `to` what has been done to the locks and handovers of `from` since they had the digests `mirrored`, but where
 * those of `to` have changed too. Gives the digests for the next run.
 */
export async function mirrorLocks(
  from: StoreContext,
  to: StoreContext,
  mirrored: LockDigests,
): Promise<LockDigests> {
  const { bucket, maxBytes } = new Records(to, 'lock');
  const bodies = await readBodies(from);
  const digests = digestsOf(bodies);
  const keys = new Set([...bodies.keys(), ...Object.keys(mirrored)]);
  await forEachLimited(keys, to.scheduler.workers, async (key) => {
    if (digests[key] === mirrored[key]) return;
    const [body, there] = [bodies.get(key), await unlessAbsent(bucket.get(key, maxBytes))];
    if ((there && sha256Of(there)) !== mirrored[key]) return;
    if (!body) await bucket.deleteOrFail([key]);
    else if (there) await bucket.put(key, body);
    // A teammate may be taking that lock in the new store at this moment.
    else
      await bucket.putIfAbsent(key, body).catch((error: unknown) => {
        if (!hasCode(error, 'rejected')) throw error;
        return bucket.put(key, body);
      });
  });
  return digests;
}

function digestsOf(bodies: Map<string, Uint8Array>): LockDigests {
  return Object.fromEntries(Array.from(bodies, ([key, body]) => [key, sha256Of(body)]));
}

async function readBodies(context: StoreContext): Promise<Map<string, Uint8Array>> {
  const bodies = new Map<string, Uint8Array>();
  for (const records of [new Records(context, 'lock'), new Records(context, 'handover')])
    await forEachLimited((await records.keys()) ?? [], context.scheduler.workers, async (key) => {
      const body = await unlessAbsent(context.bucket.get(key, records.maxBytes));
      if (body) bodies.set(key, body);
    });
  return bodies;
}
