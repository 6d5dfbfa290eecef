import { PROBE, PROBES, unlessAbsent, type Bucket } from '../../bucket/bucket.js';
import { ENCRYPTED } from '../keyring/versions.js';
import { ASSETS, outOfTrash, parseAssetKey } from '../plain/keys.js';
import { parseEncryptedKey } from './encrypted.js';
import { FORMAT_2 } from './format-2.js';
import { FORMAT_3 } from './format-3.js';

/** Oldest first. */
export const FORMATS = [FORMAT_2, FORMAT_3];

/** Whether an object holds the bytes of files, and not the small records that lead to them. */
export function holdsContent(key: string): boolean {
  const parsers = [parseEncryptedKey, ...FORMATS.map((format) => (own: string) => format.parseKey(own))];
  return parseAssetKey(key) !== undefined || parsers.some((parse) => parse(key)?.kind === 'pack');
}

/** Whether any content or record lies under the prefix in the open. It is false if that may not be listed. */
export async function hasUnencrypted(bucket: Bucket): Promise<boolean> {
  const kinds = ['pack', 'recipe', 'bundle', 'lock', 'handover', 'tombstone', 'marker'] as const;
  const folders = new Set([
    ASSETS,
    ...FORMATS.flatMap((format) => kinds.map((kind) => format.keyOf(kind, ''))),
  ]);
  const isUsed = async (folder: string) => {
    const page = await unlessAbsent(bucket.pages(folder).next());
    return page?.done === false && page.value.objects.some(({ size }) => size > 0);
  };
  return (await Promise.all(Array.from(folders, isUsed))).includes(true);
}

/** Whether an object may lie in an encrypted store. */
export function suitsEncrypted(key: string): boolean {
  return outOfTrash(key).startsWith(ENCRYPTED) || key === PROBE || key.startsWith(PROBES);
}
