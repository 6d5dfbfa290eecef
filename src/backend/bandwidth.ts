import { setTimeout as sleep } from 'node:timers/promises';

/** A cap that all threads share. */
export interface Bandwidth {
  bytesPerSecond: number;
  /** Shared memory with the time, in nanoseconds, until which the link is spoken for. */
  bookedUntil: BigInt64Array;
}

/** Time that went unused can be made up for this long, which evens out late timers. */
const SLACK_NS = 50_000_000n;

export function limitBandwidth(bytesPerSecond: number): Bandwidth {
  return { bytesPerSecond, bookedUntil: new BigInt64Array(new SharedArrayBuffer(8)) };
}

/** Books the time that `bytes` take, and waits until it has passed. */
export async function pace(bandwidth: Bandwidth | undefined, bytes: number, signal: AbortSignal) {
  if (!bandwidth) return;
  const { bytesPerSecond, bookedUntil } = bandwidth;
  const now = process.hrtime.bigint();
  const booked = Atomics.load(bookedUntil, 0);
  if (booked < now - SLACK_NS) Atomics.compareExchange(bookedUntil, 0, booked, now - SLACK_NS);
  const cost = BigInt(Math.round((bytes * 1e9) / bytesPerSecond));
  const waitMs = Number(Atomics.add(bookedUntil, 0, cost) + cost - now) / 1e6;
  if (waitMs >= 1) await sleep(waitMs, undefined, { signal }).catch(() => signal.throwIfAborted());
}
