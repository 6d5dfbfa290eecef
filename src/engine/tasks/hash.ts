import { createHash } from 'node:crypto';
import { closeSync, fstatSync, openSync } from 'node:fs';
import { changedWhileRead, toErrorData, type ErrorData } from '../../support/errors.js';
import { readAt, signatureOf } from '../../support/files.js';
import { MiB } from '../../support/units.js';
import { breather } from './breather.js';

export interface Hashed {
  sha256: string;
  size: number;
  /** The file's signature, which was the same before and after it was read. */
  signature: string;
}

export async function hash(
  input: { files: string[]; counter?: BigInt64Array },
  signal: AbortSignal,
): Promise<(Hashed | ErrorData)[]> {
  const breathe = breather(signal);
  const buffer = Buffer.allocUnsafeSlow(MiB);

  async function hashOne(file: string): Promise<Hashed> {
    const descriptor = openSync(file, 'r');
    try {
      const before = fstatSync(descriptor, { bigint: true });
      const size = Number(before.size);
      const digest = createHash('sha256');
      for (let position = 0; position < size; position += buffer.length) {
        const part = buffer.subarray(0, Math.min(buffer.length, size - position));
        if (readAt(descriptor, part, position) < part.length) throw changedWhileRead();
        digest.update(part);
        if (input.counter) Atomics.add(input.counter, 0, BigInt(part.length));
        await breathe();
      }
      const signature = signatureOf(before);
      if (signatureOf(fstatSync(descriptor, { bigint: true })) !== signature) throw changedWhileRead();
      return { sha256: digest.digest('hex'), size, signature };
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
