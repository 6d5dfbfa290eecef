import { finished, Readable } from 'node:stream';
import { S3lfsError } from '../../support/errors.js';
import { KiB } from '../../support/units.js';
import type { Call, S3Connection } from '../backend.js';
import { pace } from '../bandwidth.js';
import { bytesOf, md5Of, slicesOf, type Body } from '../body.js';
import { checksumOf } from '../checksum.js';
import { translateError, type Attempted } from './errors.js';

const SLICE = 256 * KiB;
/** Under a cap, small slices keep a connection from lying idle for so long that the store closes it. */
const PACED_SLICE = 16 * KiB;

/** One request, under a watchdog that, unlike the SDK's timeouts, covers both bodies. */
export class Exchange {
  private readonly controller = new AbortController();
  /** The options of the SDK's `send`. */
  readonly options: { abortSignal: AbortSignal } = { abortSignal: this.controller.signal };
  /** That of the request's body, in base 64. */
  checksum?: string;
  private readonly watchdog: NodeJS.Timeout;
  private body?: { stream: Readable; length: number };
  private total = 0;
  private waits = 0;

  private constructor(
    private readonly call: Call,
    timeoutMs: number,
  ) {
    this.watchdog = setTimeout(() => {
      if (this.waits > 0) this.watchdog.refresh();
      else this.controller.abort(new S3lfsError('transient', `no data moved for ${timeoutMs / 1000} s`));
    }, timeoutMs);
  }

  static async run<T>(
    what: Attempted & { connection: S3Connection },
    call: Call,
    send: (exchange: Exchange) => Promise<T>,
  ): Promise<T> {
    const exchange = new Exchange(call, what.connection.timeoutMs);
    const { controller } = exchange;
    const cancel = () => controller.abort(call.signal.reason);
    call.signal.addEventListener('abort', cancel);
    try {
      call.signal.throwIfAborted();
      const result = await send(exchange);
      exchange.endBody();
      return result;
    } catch (error) {
      const cause: unknown = controller.signal.aborted ? controller.signal.reason : error;
      // A refused upload may still be sending from a buffer that the caller is about to reuse.
      controller.abort();
      exchange.body?.stream.destroy();
      throw translateError(cause, what, what.connection);
    } finally {
      clearTimeout(exchange.watchdog);
      call.signal.removeEventListener('abort', cancel);
    }
  }

  /** The caller's parameters, which the store checks. A request's own fields must come after them. */
  get parameters(): object {
    return this.call.parameters ?? {};
  }

  /** Hands a response's body to `take`, whose promise, if it gives one, holds back the rest. */
  receive(body: Readable, take: (bytes: Buffer) => Promise<void> | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      let held: Promise<void> | undefined;
      const fail = (error: Error) => {
        body.removeAllListeners('data').destroy();
        reject(error);
      };
      // Iterating would copy each piece once more, and make several promises for it.
      body.on('data', (bytes: Buffer) => {
        try {
          const taking = take(bytes);
          held = taking
            ? this.waitFor(taking).then(() => this.moved(bytes.length))
            : this.moved(bytes.length);
          if (held) body.pause();
          held?.then(() => body.resume(), fail);
        } catch (error) {
          fail(error as Error);
        }
      });
      finished(body, (error) => {
        const end = () => (error ? fail(error) : resolve());
        Promise.resolve(held).then(end, fail);
      });
    });
  }

  /** Reports bytes as they move, which shows that the request has not stalled, and keeps to the bandwidth. */
  moved(count: number): Promise<void> | undefined {
    const { bandwidth, onBytes } = this.call;
    const report = () => {
      this.total += count;
      onBytes?.(this.total);
    };
    if (bandwidth) return this.waitFor(pace(bandwidth, count, this.controller.signal)).then(report);
    this.watchdog.refresh();
    report();
    return undefined;
  }

  /** Waits for something that is not the store's doing, and so is no stall. */
  async waitFor<T>(work: Promise<T>): Promise<T> {
    this.waits++;
    try {
      return await work;
    } finally {
      this.waits--;
      this.watchdog.refresh();
    }
  }

  /** A request body with a checksum for the store to check. A large one is streamed, to show its progress. */
  async bodyOf(body: Body) {
    const { checksum: algorithm } = this.call;
    const digest = await this.waitFor(
      algorithm ? checksumOf(body, algorithm) : md5Of(body, this.controller.signal),
    );
    this.checksum = digest.toString('base64');
    const fields = {
      ContentLength: body.length,
      [algorithm ? `Checksum${algorithm}` : 'ContentMD5']: this.checksum,
    };
    const slice = this.call.bandwidth ? PACED_SLICE : SLICE;
    if (body.length > slice) {
      this.body = {
        stream: Readable.from(this.send(body, slice), { highWaterMark: 1 }),
        length: body.length,
      };
      return { ...fields, Body: this.body.stream };
    }
    await this.moved(body.length);
    return { ...fields, Body: Buffer.from(await bytesOf(body)) };
  }

  /** The answer can overtake the end of the stream. Node then waits for ever for room to write, and holds the socket. */
  private endBody(): void {
    if (!this.body) return;
    if (this.total < this.body.length)
      throw new S3lfsError('transient', 'the store answered before it had the whole upload');
    this.body.stream.resume();
  }

  private async *send(body: Body, size: number): AsyncGenerator<Buffer> {
    try {
      for await (const slice of slicesOf(body, size)) {
        await this.moved(slice.length);
        yield slice;
        this.controller.signal.throwIfAborted();
      }
    } catch (error) {
      // The SDK would wait for ever on a body that fails.
      this.controller.abort(error);
    }
  }
}

/** A proxy's sign-in page, or an error inside a 200, lacks the field that a success has. */
export function confirmed(field: string | undefined): string {
  if (field === undefined) throw new S3lfsError('transient', 'the store did not confirm the request');
  return field;
}
