import { DAMAGED, type Jobs, type Reply } from '../decode/jobs.js';
import { BASE } from '../server.js';

/** A damaged file can send a decoder round in circles. */
const PATIENCE_MS = 60_000;

/** One worker, which takes one job at a time. */
export class Decoder {
  private worker?: Worker;

  /** The worker is ended when `signal` fires. */
  constructor(signal?: AbortSignal) {
    signal?.addEventListener('abort', () => this.end());
  }

  run<Name extends keyof Jobs>(name: Name, given: Jobs[Name][0]): Promise<Jobs[Name][1]> {
    const worker = (this.worker ??= new Worker(`${BASE}/page-worker.js`, { type: 'module' }));
    return new Promise((resolve, reject) => {
      const fail = (message: string) => {
        clearTimeout(timer);
        this.end();
        reject(new Error(message));
      };
      const timer = setTimeout(
        () => fail('This file takes too long to show. It may be damaged.'),
        PATIENCE_MS,
      );
      worker.onerror = () => fail(DAMAGED);
      worker.onmessage = ({ data }: MessageEvent<Reply>) => {
        clearTimeout(timer);
        if ('refusal' in data) reject(new Error(data.refusal));
        else resolve(data.result as Jobs[Name][1]);
      };
      worker.postMessage([name, given]);
    });
  }

  end(): void {
    this.worker?.terminate();
    this.worker = undefined;
  }
}

/** Runs one job in a worker of its own. */
export async function decodeOnce<Name extends keyof Jobs>(
  name: Name,
  given: Jobs[Name][0],
  signal: AbortSignal,
) {
  signal.throwIfAborted();
  const decoder = new Decoder(signal);
  return decoder.run(name, given).finally(() => decoder.end());
}
