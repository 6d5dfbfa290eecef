import type { Bucket } from '../../bucket/bucket.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import type { Content } from '../content.js';
import { missingContent } from '../errors.js';
import { assetKey, TRASH } from './keys.js';

/** How one version is stored: in one object, or in several to be joined before any gunzip. */
export interface Stored {
  isGzip: boolean;
  /** Each key is the version's key and this suffix. */
  objects: { suffix: string; size: number }[];
  key: string;
}

/** Python s3lfs splits at 5 GiB, so this is far more than it ever writes. */
const MAX_CHUNK_OBJECTS = 100_000;

/** For readers alone: also looks in the trash, and once more outside it, since a cleanup may be restoring it. */
export async function findAnywhere(bucket: Bucket, sha256: string, paths: string[]): Promise<Stored> {
  const keys = paths.map((path) => assetKey(sha256, path));
  return findUnder(bucket, [...keys, ...keys.map((key) => TRASH + key), ...keys.slice(0, 1)], true).catch(
    async (error: unknown) => {
      const nested = hasCode(error, 'not-found') && (await findNested(bucket, sha256, paths[0] ?? ''));
      if (!nested) throw error;
      return nested;
    },
  );
}

/**
 * In SeaweedFS or a folder, no key can be both an object and the folder of another. When a file moves into a folder of
 * its own name, or out of one, a single object must serve for both paths.
 */
async function findNested(bucket: Bucket, sha256: string, path: string): Promise<Stored | undefined> {
  const own = assetKey(sha256, path);
  const { key, size = 0 } =
    (await bucket.list(assetKey(sha256, '')))?.find(
      (each) => each.key.startsWith(`${own}/`) || own.startsWith(`${each.key}/`),
    ) ?? {};
  return key === undefined ? undefined : { key, isGzip: false, objects: [{ suffix: '', size }] };
}

/** Whether a write that failed with `error` has no need to succeed, since a nested object stands in. */
export async function isNested(
  bucket: Bucket,
  { sha256, plain: [path = ''] = [] }: Content,
  error: unknown,
): Promise<boolean> {
  return (
    hasCode(error, 'transient', 'file-system', 'not-found') &&
    (await findNested(bucket, sha256, path).catch(() => undefined)) !== undefined
  );
}

/**
 * Finds the form in which a version is stored under the first of `paths` that has it, with GetObject alone.
 * `mayBeSplit` false saves two requests for a small file that is absent.
 */
export async function findStored(
  bucket: Bucket,
  sha256: string,
  paths: string[],
  mayBeSplit = true,
): Promise<Stored> {
  const keys = paths.map((path) => assetKey(sha256, path));
  return findUnder(bucket, keys, mayBeSplit);
}

async function findUnder(bucket: Bucket, keys: string[], mayBeSplit: boolean): Promise<Stored> {
  let reason = new S3lfsError('not-found', 'no path');
  const sizeOf = (key: string) =>
    bucket.size(key).catch((error: unknown) => {
      if (!hasCode(error, 'not-found', 'denied')) throw error;
      reason = error;
      return undefined;
    });

  for (const key of keys) {
    for (const suffix of ['', '.gz']) {
      const size = await sizeOf(key + suffix);
      if (size !== undefined) return { key, isGzip: suffix !== '', objects: [{ suffix, size }] };
    }
    for (const form of mayBeSplit ? ['', '.gz'] : []) {
      const objects: Stored['objects'] = [];
      while (objects.length < MAX_CHUNK_OBJECTS) {
        const suffix = `${form}.chunk${objects.length}`;
        const size = await sizeOf(key + suffix);
        if (size === undefined) break;
        objects.push({ suffix, size });
      }
      if (objects.length > 0) return { key, isGzip: form !== '', objects };
    }
  }
  throw missingContent(reason);
}

/** The content with that hash, once for each path that it may be stored under. */
export async function findByHash(bucket: Bucket, sha256: string): Promise<Content[]> {
  const folder = assetKey(sha256, '');
  return ((await bucket.list(folder)) ?? []).flatMap(({ key }) => {
    // A name that ends in .gz may be the file's own.
    const name = key.slice(folder.length).replace(/\.chunk0$/, '');
    const paths = /\.chunk\d+$/.test(name) ? [] : new Set([name, name.replace(/\.gz$/, '')]);
    return Array.from(paths, (path) => ({ sha256, size: 0, plain: [path] }));
  });
}
