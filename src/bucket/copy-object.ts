import { BUFFER_SIZE, sharedBuffer } from '../engine/engine.js';
import { forEachLimited } from '../support/async.js';
import { sum } from '../support/collections.js';
import { randomId } from '../support/hash.js';
import { KiB, MiB } from '../support/units.js';
import { Bucket, PROBES } from './bucket.js';
import { MAX_PARTS, MultipartUpload } from './multipart-upload.js';
import { rangesOf } from './ranges-of.js';

/** A store says nothing while it copies, so one request must stay well within the timeout. */
const MIN_PART_SIZE = 256 * MiB;
const PARALLEL_PARTS = 8;
const SAMPLES_A_PART = 4;
const SAMPLE_SIZE = 256 * KiB;

type Range = ReturnType<typeof rangesOf>[number];
type Fill = (upload: MultipartUpload, number: number, range: Range) => Promise<void>;

/**
 * Copies an object of `size` bytes within the bucket. The store's word is no proof, so samples of the copy are
 * compared with the source. Only if they differ does the content pass through this machine.
 */
export async function copyObject(bucket: Bucket, from: string, to: string, size: number): Promise<void> {
  const parts = partsOf(size, MIN_PART_SIZE);
  if (parts.length <= 1) await bucket.copy(from, to);
  else if (await copiesParts(bucket, from)) await writeInParts(bucket, to, parts, copyFrom(from));
  else return relay(bucket, from, to, size);
  if (await isCopy(bucket, from, to, parts)) return;
  // A key that may not delete can still write over it.
  await bucket.delete([to]);
  await relay(bucket, from, to, size);
}

/** SeaweedFS garbles the parts that it copies under encryption. Trying one first keeps that from any reader. */
async function copiesParts(bucket: Bucket, from: string): Promise<boolean> {
  const [key, parts] = [PROBES + randomId(), [{ start: 0, length: SAMPLE_SIZE }]];
  try {
    await writeInParts(bucket, key, parts, copyFrom(from));
    return await isCopy(bucket, from, key, parts);
  } finally {
    await bucket.delete([key]);
  }
}

async function isCopy(bucket: Bucket, from: string, to: string, parts: Range[]): Promise<boolean> {
  let isSame = (await bucket.size(to)) === sum(parts, ({ length }) => length);
  await forEachLimited(isSame ? parts.flatMap(samplesOf) : [], SAMPLES_A_PART, async (range) => {
    const [source, copy] = await Promise.all([read(bucket, from, range), read(bucket, to, range)]);
    if (Buffer.compare(source, copy) !== 0) isSame = false;
  });
  return isSame;
}

/** All of a small part, or else both ends and what lies evenly between. */
function samplesOf(part: Range): Range[] {
  if (part.length <= SAMPLES_A_PART * SAMPLE_SIZE) return [part];
  const step = (part.length - SAMPLE_SIZE) / (SAMPLES_A_PART - 1);
  return Array.from({ length: SAMPLES_A_PART }, (_, index) => ({
    start: part.start + Math.round(index * step),
    length: SAMPLE_SIZE,
  }));
}

async function relay(bucket: Bucket, from: string, to: string, size: number): Promise<void> {
  const parts = partsOf(size, BUFFER_SIZE);
  if (parts.length <= 1) await bucket.put(to, await bucket.get(from, size));
  else
    await writeInParts(bucket, to, parts, async (upload, number, range) =>
      upload.send(number, await read(bucket, from, range)),
    );
}

function copyFrom(key: string): Fill {
  return (upload, number, range) => upload.copy(number, { key, ...range });
}

async function writeInParts(bucket: Bucket, key: string, parts: Range[], fill: Fill): Promise<void> {
  const upload = await MultipartUpload.start(bucket, key, false);
  try {
    await forEachLimited(parts.entries(), PARALLEL_PARTS, ([index, range]) => fill(upload, index + 1, range));
    await upload.complete();
  } catch (error) {
    await upload.abort();
    throw error;
  }
}

function partsOf(size: number, least: number): Range[] {
  return rangesOf(size, Math.max(least, Math.ceil(size / MAX_PARTS)));
}

async function read(bucket: Bucket, key: string, { start, length }: Range): Promise<Uint8Array> {
  const into = sharedBuffer(length);
  await bucket.getRange(key, start, into);
  return into;
}
