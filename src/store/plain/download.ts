import { statSync, truncateSync, writeFileSync } from 'node:fs';
import { appendFile } from 'node:fs/promises';
import { slicesOf } from '../../backend/body.js';
import { BUFFER_SIZE } from '../../engine/engine.js';
import { totalSize } from '../../support/collections.js';
import { hasCode } from '../../support/errors.js';
import { remove } from '../../support/files.js';
import { hashFile } from '../../support/hash.js';
import { appendKeepingHoles } from '../../support/holes.js';
import type { Receiver, Want } from '../content.js';
import type { StoreContext } from '../context.js';
import type { Stored } from './objects.js';
import { decoded, readObjects } from './read.js';

/** Fills the want's file. It carries on from what an earlier run left, and starts again if that was wrong. */
export async function downloadStored<W extends Want>(
  context: StoreContext,
  stored: Stored,
  want: W,
  receiver: Receiver<W>,
): Promise<void> {
  const open = (form?: 'gz') => {
    const { file, resumed } = receiver.open(want, form);
    if (!resumed) writeFileSync(file, '');
    return file;
  };
  const file = open();
  const size = totalSize(stored.objects);
  // Gunzip cannot start in the middle, so a large object is also kept as it arrives.
  const spool = stored.isGzip && size > 2 * BUFFER_SIZE ? open('gz') : undefined;
  const arrived = stored.isGzip ? spool : file;

  async function* storedBytes(held: number): AsyncGenerator<Buffer> {
    if (spool !== undefined) yield* slicesOf({ file: spool, start: 0, length: held });
    for await (const bytes of readObjects(context, stored, held)) {
      if (spool !== undefined) await appendFile(spool, bytes);
      yield bytes;
    }
  }
  async function fill(held: number): Promise<void> {
    if (arrived !== undefined) truncateSync(arrived, held);
    if (stored.isGzip) truncateSync(file, 0);
    for await (const bytes of decoded(stored, storedBytes(held))) appendKeepingHoles(file, bytes);
  }
  async function resume(held: number): Promise<boolean> {
    context.progress.reuse(held);
    try {
      await fill(held);
      if ((await hashFile(file)) === want.sha256) return true;
    } catch (error) {
      if (!hasCode(error, 'corrupt')) throw error;
    }
    context.progress.reused -= held;
    context.progress.total += size;
    return false;
  }

  const held = arrived === undefined ? 0 : statSync(arrived).size;
  if (held === 0 || held > size || !(await resume(held))) await fill(0);
  if (spool !== undefined) remove(spool);
}
