import { closeSync } from 'node:fs';
import type { Call, Connection, Part } from '../../backend/backend.js';
import type { Body } from '../../backend/body.js';
import { openBackend, openS3 } from '../../backend/open-backend.js';
import type { Selection, Take } from '../../backend/reading.js';
import { toError } from '../../support/errors.js';
import { writeAt } from '../../support/files.js';
import { openFile } from '../../support/platform.js';

export interface Request extends Pick<Call, 'bandwidth' | 'parameters' | 'checksum'> {
  connection: Connection;
  key: string;
  /** Shared memory that receives the count of bytes moved so far. */
  counter?: BigInt64Array;
}

export function callOf(
  { counter, bandwidth, parameters, checksum }: Omit<Request, 'connection' | 'key'>,
  signal: AbortSignal,
): Call {
  return {
    signal,
    bandwidth,
    parameters,
    checksum,
    onBytes: counter && ((total) => Atomics.store(counter, 0, BigInt(total))),
  };
}

/** Loads what requests need. */
export async function connect({ connection }: Pick<Request, 'connection'>) {
  await openBackend(connection);
}

export async function put(input: Request & { body: Body }, signal: AbortSignal) {
  const backend = await openBackend(input.connection);
  return backend.put(input.key, input.body, callOf(input, signal));
}

export async function putPart(input: Request & { part: Part; body: Body }, signal: AbortSignal) {
  const backend = await openBackend(input.connection);
  return backend.putPart(input.key, input.part, input.body, callOf(input, signal));
}

export async function getRange(input: Request & { start: number; into: Uint8Array }, signal: AbortSignal) {
  const backend = await openBackend(input.connection);
  return backend.getRange(input.key, input.start, input.into, callOf(input, signal));
}

/** Writes the selected bytes to their own positions in a file that exists. */
export async function getToFile(
  input: Request & { selection: Selection; file: string },
  signal: AbortSignal,
) {
  const backend = await openS3(input.connection);
  const descriptor = openFile(input.file, 'r+');
  const take: Take = (bytes, position) => {
    try {
      writeAt(descriptor, bytes, position);
    } catch (error) {
      throw toError(error);
    }
  };
  try {
    return await backend.read(input.key, input.selection, take, callOf(input, signal));
  } finally {
    closeSync(descriptor);
  }
}
