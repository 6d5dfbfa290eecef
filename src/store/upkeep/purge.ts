import type { UnfinishedUpload } from '../../backend/backend.js';
import { unlessAbsent } from '../../bucket/bucket.js';
import { forEachLimited } from '../../support/async.js';
import { groupBy, sum } from '../../support/collections.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import { randomId } from '../../support/hash.js';
import { ASSETS, packKey, parseKey, PURGED, TRASH } from '../keys.js';
import type { Parts } from '../packed/parts.js';
import { encodeRecipes } from '../packed/recipe.js';
import type { Holder, Inventory } from './inventory.js';
import { listAll, readHolders, readRecipes, spansIn } from './inventory.js';
import { findLeftovers, readPack } from './leftovers.js';
import type { Span } from './spans.js';
import { joinSpans, lengthOf } from './spans.js';
import { deleteAll } from './trash.js';
import { copyBeside } from './withdraw.js';

const PARALLEL_PACKS = 4;

/** What a purge has left, because it is not that content's alone. */
export interface Remains {
  /** For each other content that has chunks of the purged, the stored bytes that they share. */
  shared: Map<string, number>;
  /** Whether a stopped upload may have left bytes of a version that has no recipe, and no copy here to know them by. */
  mayHaveLeftovers: boolean;
}

/**
 * Destroys content at once, in both layouts, in the trash and in unfinished uploads, but for the chunks that other
 * recipes name. It then reads the bucket back, and fails if anything else is left. `copyOf` finds content on this disk.
 */
export async function purge(
  parts: Parts,
  inventory: Inventory,
  hashes: Set<string>,
  copyOf: (sha256: string) => Promise<string | undefined> = () => Promise.resolve(undefined),
): Promise<Remains> {
  const { bucket, catalog } = parts;
  const leftovers = await findLeftovers(parts, inventory, hashes, copyOf);
  if (leftovers.spans.length > 0)
    await eraseAll(parts, inventory, leftovers.spans, await readHolders(bucket, inventory.holders));
  await deleteAll(
    bucket,
    inventory.assets.filter(({ name }) => hashes.has(name)),
  );
  for (const { key, uploadId } of await findUploads(parts, hashes))
    await unlessAbsent(bucket.abortUpload(key, uploadId));
  const holdsAny = (holder: Holder) =>
    !isNote(holder) && holder.outlines.some(({ sha256 }) => hashes.has(sha256));
  for (const holder of inventory.holders.filter(holdsAny)) {
    // The recipes must go before their bytes do, and yet a rerun must still find those bytes.
    const recipes = groupBy(await readRecipes(bucket, holder), ({ sha256 }) => hashes.has(sha256));
    await bucket.put(PURGED + randomId(), encodeRecipes(recipes.get(true) ?? []));
    if (holder.kind === 'bundle') await copyBeside(parts, holder, recipes.get(false) ?? []);
    await deleteAll(bucket, [holder]);
  }
  await catalog.bundles.repairHint();

  const holders = await readHolders(bucket, inventory.holders);
  const [notes, others] = [
    holders.filter(isNote),
    holders.filter((each) => !isNote(each) && !holdsAny(each)),
  ];
  const { objects: assets } = await listAll(bucket, [ASSETS, TRASH + ASSETS]);
  // SeaweedFS goes on listing a deleted object that is older than the bucket's versioning.
  for (const { key } of [...holders.filter(holdsAny), ...assets.filter(({ name }) => hashes.has(name))])
    await requireGone(parts, key);
  const [upload] = await findUploads(parts, hashes);
  if (upload) throw stillThere(upload.key);
  await eraseAll(parts, inventory, spansIn(notes), others);
  await deleteAll(bucket, notes);
  return { shared: sharedWith(spansIn(notes), others), mayHaveLeftovers: leftovers.isUnsure };
}

function isNote({ kind }: Holder): boolean {
  return kind === 'purged';
}

/** The plain layout's unfinished uploads of that content, where the store shows them. */
async function findUploads({ bucket }: Parts, hashes: Set<string>): Promise<UnfinishedUpload[]> {
  const uploads = await bucket.listUploads(ASSETS).catch((error: unknown) => {
    if (hasCode(error, 'denied', 'rejected', 'not-found')) return [];
    throw error;
  });
  return uploads.filter(({ key }) => hashes.has(parseKey(key)?.name ?? ''));
}

/** Erases `spans`, but for what `holders` name. */
async function eraseAll(parts: Parts, { packs }: Inventory, spans: Span[], holders: Holder[]): Promise<void> {
  const [doomed, needed] = [joinSpans(spans), joinSpans(spansIn(holders))];
  const sizes = new Map(packs.map(({ name, size }) => [name, size]));
  await forEachLimited(doomed, PARALLEL_PACKS, async ([pack, own]) => {
    const isWhole = !needed.has(pack) && lengthOf(own) >= (sizes.get(pack) ?? Infinity);
    await (isWhole
      ? deletePack(parts, packKey(pack))
      : zero(parts, packKey(pack), own, needed.get(pack) ?? []));
  });
}

async function deletePack(parts: Parts, key: string): Promise<void> {
  await parts.bucket.deleteOrFail([key]);
  await requireGone(parts, key);
}

async function requireGone({ bucket }: Parts, key: string): Promise<void> {
  if ((await unlessAbsent(bucket.size(key))) !== undefined) throw stillThere(key);
}

/**
 * Zeroes bytes where they lie, so that every other recipe stays true, even one that a running upload has yet
 * to store. The pack grows by a byte, which tells a clone's journal that it is no longer what was uploaded.
 */
async function zero(parts: Parts, key: string, doomed: Span[], needed: Span[]): Promise<void> {
  const before = await readPack(parts, key);
  if (!before) return;
  const after = Buffer.concat([before], before.length + 1);
  for (const { start, end } of doomed) after.subarray(start, end).fill(0);
  for (const { start, end } of needed) after.subarray(start, end).set(before.subarray(start, end));
  if (after.subarray(0, before.length).equals(before)) return;
  await parts.bucket.put(key, after);
  if ((await readPack(parts, key))?.equals(after) === false) throw stillThere(key);
}

function sharedWith(spans: Span[], holders: Holder[]): Map<string, number> {
  const [doomed, shared] = [joinSpans(spans), new Map<string, number>()];
  const overlapOf = ({ pack, start, end }: Span) =>
    sum(doomed.get(pack) ?? [], (other) =>
      Math.max(0, Math.min(end, other.end) - Math.max(start, other.start)),
    );
  for (const { sha256, spans: own } of holders.flatMap(({ outlines }) => outlines)) {
    const bytes = sum(own, overlapOf);
    if (bytes > 0) shared.set(sha256, bytes);
  }
  return shared;
}

function stillThere(key: string): S3lfsError {
  return new S3lfsError(
    'rejected',
    `the purge is not whole, because the bucket still has the content, in ${key}`,
    {
      hint: 'make sure that nobody is uploading it, that the bucket has no object lock and that no cache stands before it; then run the command again',
    },
  );
}
