import { createHash } from 'node:crypto';
import { damaged } from './errors.js';

/** Passes bytes on, but the last piece only if all of them have that hash. */
export async function* checkedWhole(
  pieces: AsyncIterable<Uint8Array>,
  sha256: string,
): AsyncGenerator<Uint8Array> {
  const digest = createHash('sha256');
  let held: Uint8Array | undefined;
  for await (const piece of pieces) {
    digest.update(piece);
    if (held) yield held;
    held = piece;
  }
  if (digest.digest('hex') !== sha256) throw damaged('it does not match its SHA-256');
  if (held) yield held;
}
