import { createHash } from 'node:crypto';
import { readdirSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { slicesOf } from '../backend/body.js';
import { MiB } from '../support/units.js';
import type { DvcObject } from './outputs.js';

export interface Checked {
  sha256: string;
  size: number;
}

/** A file's SHA-256 and size, if it has the object's MD5. */
export async function checkFile(file: string, { md5, isLegacy }: DvcObject): Promise<Checked | undefined> {
  const { exact, asText, sha256, size } = await hashFile(file, isLegacy);
  return [exact, asText].includes(md5.slice(0, 32)) ? { sha256, size } : undefined;
}

/** The list that DVC wrote of a folder, if the folder still has just those files. */
export async function listFolder(folder: string, { md5, isLegacy }: DvcObject): Promise<Buffer | undefined> {
  const items: string[] = [];
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) =>
    name.replaceAll(sep, '/'),
  );
  for (const name of names.sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)))) {
    if (!statSync(join(folder, name)).isFile()) continue;
    const { exact, asText, isText } = await hashFile(join(folder, name), isLegacy);
    items.push(`{"md5": "${isText ? asText : exact}", "relpath": ${JSON.stringify(name)}}`);
  }
  // As Python writes JSON.
  const escaped = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const list = Buffer.from(`[${items.join(', ')}]`.replace(/[^ -~]/g, escaped));
  return `${createHash('md5').update(list).digest('hex')}.dir` === md5 ? list : undefined;
}

async function hashFile(file: string, isLegacy: boolean) {
  const { size } = statSync(file);
  let isText: boolean | undefined;
  const [own, exact, asText] = [createHash('sha256'), createHash('md5'), createHash('md5')];
  // DVC 2 took CRLF for LF in each MiB by itself.
  for await (const slice of slicesOf({ file, start: 0, length: size }, MiB)) {
    for (const hash of [own, exact]) hash.update(slice);
    isText ??= !slice.subarray(0, 512).includes(0);
    if (isLegacy)
      asText.update(
        slice.includes('\r\n')
          ? Buffer.from(slice.toString('latin1').replaceAll('\r\n', '\n'), 'latin1')
          : slice,
      );
  }
  const md5 = exact.digest('hex');
  return {
    exact: md5,
    asText: isLegacy ? asText.digest('hex') : md5,
    isText,
    sha256: own.digest('hex'),
    size,
  };
}
