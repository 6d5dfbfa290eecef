import { damaged, tooShort } from '../../backend/object-errors.js';
import { awaitedLater, forEachLimited } from '../../support/async.js';
import { hasCode, toError, type S3lfsError } from '../../support/errors.js';
import type { Content } from '../store.js';
import { isSmall } from './catalog.js';
import { packKey } from './journal.js';
import type { Parts } from './parts.js';

/** Checks that each content has a recipe, and that every pack it names is there and long enough. */
export async function check<C extends Content>(parts: Parts, contents: C[]): Promise<Map<C, S3lfsError>> {
  const { catalog, bucket, scheduler } = parts;
  const problems = new Map<C, S3lfsError>();
  const bundled = await catalog.findBundled(contents);
  const sizes = new Map<string, Promise<number>>();
  const sizeOf = (pack: string) => {
    const size = sizes.get(pack) ?? awaitedLater(bucket.size(packKey(pack)));
    sizes.set(pack, size);
    return size.catch((error: unknown) => {
      throw hasCode(error, 'not-found') ? damaged(error.message) : error;
    });
  };

  await forEachLimited(contents, scheduler.workers, async (content) => {
    try {
      const { chunks } = bundled.get(content.sha256) ?? (await catalog.get(content.sha256));
      const ends = new Map<string, number>();
      for (const { pack, offset, length } of chunks)
        ends.set(pack, Math.max(ends.get(pack) ?? 0, offset + length));
      await forEachLimited(ends, scheduler.workers, async ([pack, end]) => {
        if ((await sizeOf(pack)) < end) throw tooShort(packKey(pack));
      });
    } catch (error) {
      scheduler.signal.throwIfAborted();
      const inBadBundle =
        isSmall(content) && hasCode(error, 'not-found') ? catalog.bundles.problem : undefined;
      problems.set(content, inBadBundle ?? toError(error));
    }
  });
  return problems;
}
