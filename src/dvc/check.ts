import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { slicesOf } from '../backend/body.js';
import { MiB } from '../support/units.js';
import type { DvcObject } from './outputs.js';

export interface Checked {
  sha256: string;
  size: number;
}

/** A file's SHA-256 and size, if it has the object's MD5. */
export async function checkFile(file: string, { md5, isLegacy }: DvcObject): Promise<Checked | undefined> {
  const { size } = statSync(file);
  const [own, exact, asText] = [createHash('sha256'), createHash('md5'), createHash('md5')];
  // DVC 2 took CRLF for LF in each MiB by itself.
  for await (const slice of slicesOf({ file, start: 0, length: size }, MiB)) {
    for (const hash of [own, exact]) hash.update(slice);
    if (isLegacy)
      asText.update(
        slice.includes('\r\n')
          ? Buffer.from(slice.toString('latin1').replaceAll('\r\n', '\n'), 'latin1')
          : slice,
      );
  }
  const found = [exact, ...(isLegacy ? [asText] : [])].map((hash) => hash.digest('hex'));
  return found.includes(md5.slice(0, 32)) ? { sha256: own.digest('hex'), size } : undefined;
}
