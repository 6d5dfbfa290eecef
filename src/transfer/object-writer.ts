import { awaitedLater, Lender } from '../support/async.js';
import { MiB } from '../support/units.js';
import type { Bucket } from './bucket.js';
import type { Progress } from './progress.js';
import { BUFFER_SIZE, sharedBuffer } from './scheduler.js';

/** A little under S3's 10,000, since gzip can add to incompressible content. */
const MAX_PARTS = 9900;
const LARGE_PARTS_IN_FLIGHT = 3;

export interface WriterParts {
  bucket: Bucket;
  progress: Progress;
  /** Buffers of the usual size. There must be one for each writer that is open. */
  buffers: Lender<Uint8Array>;
}

/** Stores one object from bytes given in order: in one request if they fit a part, else in equal parts in parallel. */
export class ObjectWriter {
  private readonly buffers: Lender<Uint8Array>;
  private readonly parts: Promise<string>[] = [];
  private open?: { buffer: Uint8Array; used: number; standsFor: number };
  private upload?: Promise<string>;
  private failure?: { error: unknown };

  constructor(
    private readonly shared: WriterParts,
    private readonly key: string,
    expectedSize: number,
  ) {
    const partSize = Math.ceil(expectedSize / MAX_PARTS / MiB) * MiB;
    this.buffers =
      partSize <= BUFFER_SIZE
        ? shared.buffers
        : new Lender(LARGE_PARTS_IN_FLIGHT, () => sharedBuffer(partSize));
  }

  /** Copies `bytes`, which stand for `standsFor` bytes of the asset in the progress shown. */
  async write(bytes: Uint8Array, standsFor: number): Promise<void> {
    for (let rest = bytes; rest.length > 0;) {
      if (this.failure) throw this.failure.error;
      if (this.open && this.open.used === this.open.buffer.length) this.sendPart();
      const part = (this.open ??= { buffer: await this.buffers.borrow(), used: 0, standsFor: 0 });
      const length = Math.min(rest.length, part.buffer.length - part.used);
      Buffer.from(part.buffer.buffer).fill(rest.subarray(0, length), part.used, part.used + length);
      part.used += length;
      part.standsFor += (standsFor * length) / bytes.length;
      rest = rest.subarray(length);
    }
  }

  /** Makes the object appear. Until then, the bucket shows nothing of it. */
  async finish(): Promise<void> {
    const { bucket } = this.shared;
    if (!this.upload) return this.send((body, counter) => bucket.put(this.key, body, counter));
    this.sendPart();
    await bucket.completeUpload(this.key, await this.upload, await Promise.all(this.parts));
  }

  async abort(): Promise<void> {
    if (this.open) this.buffers.giveBack(this.open.buffer);
    this.open = undefined;
    // A part that is still on its way would outlive the abort.
    await Promise.allSettled(this.parts);
    const upload = await this.upload?.catch(() => undefined);
    if (upload !== undefined) await this.shared.bucket.abortUpload(this.key, upload);
  }

  private sendPart(): void {
    const { bucket } = this.shared;
    const upload = (this.upload ??= awaitedLater(bucket.createUpload(this.key)));
    const number = this.parts.length + 1;
    const sent = this.send(async (body, counter) =>
      bucket.putPart(this.key, { upload: await upload, number }, body, counter),
    );
    sent.catch((error: unknown) => (this.failure ??= { error }));
    this.parts.push(sent);
  }

  private async send<T>(request: (body: Uint8Array, counter: BigInt64Array) => Promise<T>): Promise<T> {
    const { buffer, used = 0, standsFor = 0 } = this.open ?? {};
    this.open = undefined;
    try {
      const body = buffer?.subarray(0, used) ?? new Uint8Array();
      return await this.shared.progress.follow(standsFor, used, (counter) => request(body, counter));
    } finally {
      if (buffer) this.buffers.giveBack(buffer);
    }
  }
}
