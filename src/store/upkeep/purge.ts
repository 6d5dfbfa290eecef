import { forEachLimited } from '../../support/async.js';
import { groupBy } from '../../support/collections.js';
import { randomId } from '../../support/hash.js';
import { GiB } from '../../support/units.js';
import { PURGED } from '../keys.js';
import type { Parts } from '../packed/parts.js';
import { encodeRecipes } from '../packed/recipe.js';
import {
  readHolders,
  readRecipes,
  spansIn,
  type Holder,
  type Inventory,
  type StoredObject,
} from './inventory.js';
import { joinSpans, lengthOf, type Span } from './spans.js';
import { deleteAll } from './trash.js';
import { copyBeside } from './withdraw.js';

const PARALLEL_PACKS = 4;
const MAX_PACK_SIZE = GiB;

/** Destroys content at once, in both layouts and in the trash, but for the chunks that other recipes name. */
export async function purge(parts: Parts, inventory: Inventory, hashes: Set<string>): Promise<void> {
  const { bucket, catalog } = parts;
  await deleteAll(
    bucket,
    inventory.assets.filter(({ name }) => hashes.has(name)),
  );
  for (const holder of inventory.holders) {
    if (holder.kind === 'purged' || !holder.outlines.some(({ sha256 }) => hashes.has(sha256))) continue;
    // The recipes must go before their bytes do, and yet a rerun must still find those bytes.
    const recipes = groupBy(await readRecipes(bucket, holder), ({ sha256 }) => hashes.has(sha256));
    await bucket.put(PURGED + randomId(), encodeRecipes(recipes.get(true) ?? []));
    if (holder.kind === 'bundle') await copyBeside(parts, holder, recipes.get(false) ?? []);
    await deleteAll(bucket, [holder]);
  }
  await catalog.bundles.repairHint();

  const holders = await readHolders(bucket, inventory.holders);
  const isNote = ({ kind }: Holder) => kind === 'purged';
  const doomed = joinSpans(spansIn(holders.filter(isNote)));
  const needed = joinSpans(spansIn(holders.filter((holder) => !isNote(holder))));
  await forEachLimited(
    inventory.packs.filter(({ name }) => doomed.has(name)),
    PARALLEL_PACKS,
    (pack) => erase(parts, pack, doomed.get(pack.name) ?? [], needed.get(pack.name) ?? []),
  );
  await deleteAll(bucket, holders.filter(isNote));
}

/**
 * Zeroes bytes where they lie, so that every other recipe stays true, even one that a running upload has yet
 * to store. The pack grows by a byte, which tells a clone's journal that it is no longer what was uploaded.
 */
async function erase({ bucket }: Parts, pack: StoredObject, doomed: Span[], needed: Span[]): Promise<void> {
  if (needed.length === 0 && lengthOf(doomed) >= pack.size) return deleteAll(bucket, [pack]);
  const before = await bucket.get(pack.key, MAX_PACK_SIZE);
  const after = Buffer.concat([before], before.length + 1);
  for (const { start, end } of doomed) after.subarray(start, end).fill(0);
  for (const { start, end } of needed) after.subarray(start, end).set(before.subarray(start, end));
  if (!after.subarray(0, before.length).equals(before)) await bucket.put(pack.key, after);
}
