import { createHash } from 'node:crypto';
import { closeSync, fstatSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { needsReadChecksum, READ_CHECKSUM_BLOCK, readChecksumOf } from '../../chunks/read-checksum.js';
import { once } from '../../support/async.js';
import { changedWhileRead, type ErrorData, toErrorData } from '../../support/errors.js';
import { readAt, statKeyOf } from '../../support/files.js';
import { openFile } from '../../support/platform.js';
import { yielder } from './yielder.js';

export interface Hashed {
  sha256: string;
  size: number;
  /** The file's stat key, which was the same before and after it was read. */
  statKey: string;
  /** Of the bytes that were hashed, if it was asked for and they need one. */
  readChecksum?: string;
}

/** All tasks of a thread share it, so nothing in it outlasts an `await`. */
const scratch = once(() => Buffer.allocUnsafeSlow(READ_CHECKSUM_BLOCK));

export async function hash(
  input: { files: string[]; counter?: BigInt64Array; withChecksum?: boolean },
  signal: AbortSignal,
): Promise<(Hashed | ErrorData)[]> {
  const yieldIfDue = yielder(signal);
  const buffer = scratch();

  async function hashOne(file: string): Promise<Hashed> {
    const descriptor = openFile(file, 'r');
    try {
      const before = fstatSync(descriptor, { bigint: true });
      const size = Number(before.size);
      const digest = createHash('sha256');
      let readChecksum = input.withChecksum && needsReadChecksum(size) ? '' : undefined;
      for (let position = 0; position < size; position += buffer.length) {
        const part = buffer.subarray(0, Math.min(buffer.length, size - position));
        if (readAt(descriptor, part, position) < part.length) throw changedWhileRead();
        digest.update(part);
        if (readChecksum !== undefined) readChecksum += readChecksumOf(part);
        if (input.counter) Atomics.add(input.counter, 0, BigInt(part.length));
        await yieldIfDue();
      }
      const statKey = statKeyOf(before);
      if (statKeyOf(fstatSync(descriptor, { bigint: true })) !== statKey) throw changedWhileRead();
      return { sha256: digest.digest('hex'), size, statKey, readChecksum };
    } finally {
      closeSync(descriptor);
    }
  }

  const results: (Hashed | ErrorData)[] = [];
  for (const file of input.files) {
    results.push(await hashOne(file).catch(toErrorData));
    signal.throwIfAborted();
  }
  return results;
}

const POLL_MS = 2;

/** How far a file that is being written is final, in shared memory. It is `~length` once there will be no more. */
export type Watermark = BigInt64Array;

/** Hashes a file from the front while it is written, as far as its `watermark` goes. */
export async function follow(
  { file, watermark }: { file: string; watermark: Watermark },
  signal: AbortSignal,
): Promise<{ sha256: string; size: number }> {
  const yieldIfDue = yielder(signal);
  const buffer = scratch();
  const digest = createHash('sha256');
  const descriptor = openFile(file, 'r');
  try {
    for (let size = 0; ;) {
      const mark = Atomics.load(watermark, 0);
      const part = buffer.subarray(0, Math.max(0, Number(mark < 0n ? ~mark : mark) - size));
      if (part.length === 0 && mark < 0n) return { sha256: digest.digest('hex'), size };
      if (readAt(descriptor, part, size) < part.length) throw changedWhileRead();
      digest.update(part);
      size += part.length;
      await (part.length > 0 ? yieldIfDue() : setTimeout(POLL_MS, undefined, { signal }));
    }
  } finally {
    closeSync(descriptor);
  }
}
