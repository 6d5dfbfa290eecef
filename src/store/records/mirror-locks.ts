import { unlessAbsent } from '../../bucket/bucket.js';
import { forEachLimited } from '../../support/async.js';
import { hasCode } from '../../support/errors.js';
import { sha256Of } from '../../support/hash.js';
import type { StoreContext } from '../context.js';
import type { Format } from '../format/format.js';
import { Records } from './records.js';

/** A digest of each lock and handover of a bucket. Callers keep it between runs, and do not look inside. */
export type LockDigests = Record<string, unknown>;

export async function digestLocks(context: StoreContext, common: Format): Promise<LockDigests> {
  return digestsOf(await readBodies(context, common));
}

/**
 * Does in `to` what has been done to the locks and handovers of `from` since they had the digests `mirrored`, but where
 * those of `to` have changed too. Gives the digests for the next run, which are of the `common` format's objects.
 */
export async function mirrorLocks(
  from: StoreContext,
  to: StoreContext,
  mirrored: LockDigests,
  common: Format,
): Promise<LockDigests> {
  const { bucket, maxBytes } = new Records(to, 'lock');
  await to.format.unlock?.();
  const bodies = await readBodies(from, common);
  const digests = digestsOf(bodies);
  const keys = new Set([...bodies.keys(), ...Object.keys(mirrored)]);
  await forEachLimited(keys, to.scheduler.workers, async (open) => {
    if (digests[open] === mirrored[open]) return;
    const { key, body } = translated({ key: open, body: bodies.get(open) }, common, to.format);
    const there = await unlessAbsent(bucket.get(key, maxBytes));
    const found = there && translated({ key, body: there }, to.format, common).body;
    if ((found && sha256Of(found)) !== mirrored[open]) return;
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

/** The same record in another format. */
function translated({ key, body }: { key: string; body?: Uint8Array }, from: Format, to: Format) {
  if (from.encodeRecord === to.encodeRecord) return { key, body };
  const parsed = from.parseKey(key);
  const kind = parsed?.kind === 'handover' ? 'handover' : 'lock';
  // One that makes no sense is left behind, since its name may be lost with it.
  const record = body && from.decodeRecord(key, body);
  return {
    key: to.keyOf(kind, record?.name ?? parsed?.name ?? ''),
    body: record && to.encodeRecord(kind, record),
  };
}

function digestsOf(bodies: Map<string, Uint8Array>): LockDigests {
  return Object.fromEntries(Array.from(bodies, ([key, body]) => [key, sha256Of(body)]));
}

async function readBodies(context: StoreContext, common: Format): Promise<Map<string, Uint8Array>> {
  const bodies = new Map<string, Uint8Array>();
  for (const records of [new Records(context, 'lock'), new Records(context, 'handover')])
    await forEachLimited((await records.keys()) ?? [], context.scheduler.workers, async (key) => {
      const body = await unlessAbsent(context.bucket.get(key, records.maxBytes));
      await records.unlock(body);
      const open = translated({ key, body }, context.format, common);
      if (open.body) bodies.set(open.key, open.body);
    });
  return bodies;
}
