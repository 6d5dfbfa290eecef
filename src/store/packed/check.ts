import { createHash } from 'node:crypto';
import { damaged, tooShort } from '../../backend/object-errors.js';
import { awaitedLater, forEachLimited } from '../../support/async.js';
import { hasCode, type S3lfsError } from '../../support/errors.js';
import { turns } from '../../support/lender.js';
import { packKey } from '../keys.js';
import { setAside } from '../missing-content.js';
import type { Content } from '../store.js';
import { isSmall } from './catalog.js';
import type { Parts } from './parts.js';
import { readChunks } from './read.js';
import type { Recipe } from './recipe.js';

/** Each holds several buffers' worth of chunks. */
const LARGE_READS_AT_ONCE = 2;

/** Checks that each content has a recipe whose packs are there and long enough, or with `deep`, that they hold it. */
export async function check<C extends Content>(
  parts: Parts,
  contents: C[],
  deep: boolean,
): Promise<Map<C, S3lfsError>> {
  const { catalog, bucket, scheduler, progress } = parts;

  const bundled = await catalog.findBundled(contents);
  const largeReads = turns(() => LARGE_READS_AT_ONCE);
  const sizes = new Map<string, Promise<number>>();
  const sizeOf = (pack: string) => {
    const size = sizes.get(pack) ?? awaitedLater(bucket.size(packKey(pack)));
    sizes.set(pack, size);
    return size.catch((error: unknown) => {
      throw hasCode(error, 'not-found') ? damaged(error.message) : error;
    });
  };

  async function findPacks({ chunks }: Recipe): Promise<void> {
    const ends = new Map<string, number>();
    for (const { pack, offset, length } of chunks)
      ends.set(pack, Math.max(ends.get(pack) ?? 0, offset + length));
    await forEachLimited(ends, scheduler.workers, async ([pack, end]) => {
      if ((await sizeOf(pack)) < end) throw tooShort(packKey(pack));
    });
  }

  async function readAll({ chunks, sha256 }: Recipe): Promise<void> {
    const digest = createHash('sha256');
    for await (const bytes of readChunks(parts, chunks)) {
      digest.update(bytes);
      progress.advance(bytes.length);
    }
    if (digest.digest('hex') !== sha256) throw damaged('it does not match its SHA-256');
  }

  if (deep) for (const { size } of contents) progress.total += size;
  const problems = await scheduler.each(contents, async (content) => {
    const recipe = bundled.get(content.sha256) ?? (await catalog.get(content.sha256));
    if (recipe.size !== content.size) throw damaged('its recipe and the manifest disagree about its size');
    if (!deep) await findPacks(recipe);
    else await (isSmall(content) ? readAll(recipe) : largeReads.use(() => readAll(recipe)));
  });
  for (const [content, error] of problems) problems.set(content, catalog.explain(content, error));
  const missing = [...problems].flatMap(([content, { code }]) => (code === 'not-found' ? content : []));
  const inTrash = await catalog.findMoved(missing);
  for (const content of missing) if (inTrash.has(content.sha256)) problems.set(content, setAside());
  return problems;
}
