import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { S3lfsError } from '../support/errors.js';
import { KiB } from '../support/units.js';
import type { Call, Encryption, S3Connection } from './backend.js';
import { translateError, type Attempted } from './s3-errors.js';

const SLICE = 256 * KiB;

export interface Exchange {
  abortSignal: AbortSignal;
  /** Reports bytes as they move, which also shows that the request has not stalled. */
  moved: (count: number) => void;
}

/** Runs one request under a watchdog that, unlike the SDK's timeouts, covers both bodies. */
export async function attempt<T>(
  what: Attempted & { connection: S3Connection },
  call: Call,
  send: (exchange: Exchange) => Promise<T>,
): Promise<T> {
  const { connection } = what;
  const controller = new AbortController();
  const cancel = () => controller.abort(call.signal.reason);
  const watchdog = setTimeout(() => {
    controller.abort(new S3lfsError('transient', `no data moved for ${connection.timeoutMs / 1000} s`));
  }, connection.timeoutMs);
  let total = 0;
  const moved = (count: number) => {
    watchdog.refresh();
    call.onBytes?.((total += count));
  };
  call.signal.addEventListener('abort', cancel);
  try {
    call.signal.throwIfAborted();
    return await send({ abortSignal: controller.signal, moved });
  } catch (error) {
    const cause: unknown = controller.signal.aborted ? controller.signal.reason : error;
    // A refused upload may still be sending from a buffer that the caller is about to reuse.
    controller.abort();
    throw translateError(cause, what, connection);
  } finally {
    clearTimeout(watchdog);
    call.signal.removeEventListener('abort', cancel);
  }
}

/** A request body with a checksum for the store to check. A large one is streamed, to show its progress. */
export function bodyOf(body: Uint8Array, exchange: Exchange) {
  function* slices(): Generator<Buffer> {
    for (let start = 0; start < body.length; start += SLICE) {
      const length = Math.min(SLICE, body.length - start);
      yield Buffer.from(body.buffer, body.byteOffset + start, length);
      exchange.moved(length);
    }
  }
  return {
    Body: body.length <= SLICE ? Buffer.from(body) : Readable.from(slices(), { highWaterMark: 1 }),
    ContentLength: body.length,
    ContentMD5: createHash('md5').update(body).digest('base64'),
  };
}

export function encryptionOf(encryption: Encryption | undefined) {
  return { ServerSideEncryption: encryption?.algorithm, SSEKMSKeyId: encryption?.keyId };
}

/** A proxy's sign-in page, or an error inside a 200, lacks the field that a success has. */
export function confirmed(field: string | undefined): string {
  if (field === undefined) throw new S3lfsError('transient', 'the store did not confirm the upload');
  return field;
}
