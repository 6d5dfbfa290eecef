import type { Call, Connection, Encryption, Part } from '../../backend/backend.js';
import { openBackend } from '../../backend/open-backend.js';

interface Request {
  connection: Connection;
  key: string;
  /** Shared memory that receives the count of bytes moved so far. */
  counter?: BigInt64Array;
}

function callOf({ counter }: Request, signal: AbortSignal): Call {
  return { signal, onBytes: counter && ((total) => Atomics.store(counter, 0, BigInt(total))) };
}

export async function put(
  input: Request & { body: Uint8Array; encryption?: Encryption },
  signal: AbortSignal,
) {
  const backend = await openBackend(input.connection);
  return backend.put(input.key, input.body, input.encryption, callOf(input, signal));
}

export async function getRange(input: Request & { start: number; into: Uint8Array }, signal: AbortSignal) {
  const backend = await openBackend(input.connection);
  return backend.getRange(input.key, input.start, input.into, callOf(input, signal));
}

export async function putPart(input: Request & { part: Part; body: Uint8Array }, signal: AbortSignal) {
  const backend = await openBackend(input.connection);
  return backend.putPart(input.key, input.part, input.body, callOf(input, signal));
}
