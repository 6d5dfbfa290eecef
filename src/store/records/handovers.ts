import { type Bucket, unlessAbsent } from '../../bucket/bucket.js';
import { textIn } from '../../support/collections.js';
import { sha256Of } from '../../support/hash.js';
import { parseJson } from '../../support/text.js';
import { KiB } from '../../support/units.js';
import { HANDOVERS } from '../format/format-2.js';

/** The version that a lock's last holder published, which the next must have. */
export interface Handover {
  /** Empty if they deleted the file. */
  sha256: string;
  commit: string;
  /** The commit's author date. A rebase or a squash gives another commit, but no earlier date. */
  date: string;
  name: string;
}

const MAX_BYTES = 64 * KiB;

export function putHandover(bucket: Bucket, path: string, handover: Handover): Promise<unknown> {
  return bucket.put(keyOf(path), Buffer.from(`${JSON.stringify({ path, ...handover })}\n`));
}

export async function findHandover(bucket: Bucket, path: string): Promise<Handover | undefined> {
  const body = await unlessAbsent(bucket.get(keyOf(path), MAX_BYTES));
  const handover = toHandover(body && parseJson(Buffer.from(body).toString()));
  return /^[0-9a-f]{40,64}$/.test(handover.commit) ? handover : undefined;
}

export function toHandover(fields: unknown): Handover {
  const text = (name: string) => textIn(fields, name);
  return { sha256: text('sha256'), commit: text('commit'), date: text('date'), name: text('name') };
}

function keyOf(path: string): string {
  return HANDOVERS + sha256Of(path.normalize('NFC'));
}
