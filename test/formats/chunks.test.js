import fc from 'fast-check';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { cutFiles } from '../../src/store/packed/write/cut-files.ts';
import { planRequests } from '../../src/store/packed/read/plan-requests.ts';
import { FORMAT_2 } from '../../src/store/format/format-2.ts';
import { firstChunkLength, scaleFor } from '../../src/chunks/chunker.ts';
import { expand, looksCompressible } from '../../src/chunks/gzip.ts';
import { needsReadChecksum, readChecksumOf } from '../../src/chunks/read-checksum.ts';
import { Engine } from '../../src/engine/engine.ts';
import { Scheduler } from '../../src/engine/scheduler.ts';
import { totalSize } from '../../src/support/collections.ts';
import { csv, KiB, MiB, noise, sha256 } from '../support/data.js';
import { temporaryFolder } from '../support/world.js';

/** Cuts `bytes`, seeing at most `window` of them at a time. */
function cuts(bytes, window = Infinity) {
  const lengths = [];
  for (let start = 0; start < bytes.length;) {
    let rest = bytes.subarray(start, start + window);
    const last = start + window >= bytes.length;
    for (let length; (length = firstChunkLength(rest, 0, last)) > 0; rest = rest.subarray(length)) {
      lengths.push(length);
      start += length;
    }
  }
  return lengths;
}

test('the cuts are pinned, since moving them would end reuse of stored chunks', () => {
  expect(cuts(noise(MiB))).toMatchInlineSnapshot(`
    [
      82693,
      66645,
      95143,
      53998,
      89792,
      82630,
      47978,
      94479,
      95460,
      53847,
      70281,
      73556,
      107424,
      34650,
    ]
  `);
});

test('cuts stay within bounds, and do not depend on how the file is read', () => {
  fc.assert(
    fc.property(fc.nat(), fc.nat(2 * MiB), fc.integer({ min: 256 * KiB, max: MiB }), (seed, size, window) => {
      const bytes = noise(size, seed).fill(0, size >> 1, (size >> 1) + (size >> 2));
      const lengths = cuts(bytes);
      expect(cuts(bytes, window)).toEqual(lengths);
      expect(lengths.slice(0, -1).filter((length) => length < 32 * KiB || length > 256 * KiB)).toEqual([]);
    }),
    { numRuns: 40 },
  );
});

/** What `cutFiles` makes of each of `contents`. */
async function cutAll(contents, { scale = 0 } = {}) {
  const folder = temporaryFolder();
  const files = contents.map((bytes, index) => {
    writeFileSync(join(folder, `${index}`), bytes);
    return { file: join(folder, `${index}`), size: bytes.length, scale, chunks: [] };
  });
  for await (const batches of cutFiles(new Scheduler(new Engine({ executor: 'inline' })), files))
    for (const { of, cuts, end } of batches) {
      for (const { sha256: hash, size, position, bytes } of cuts) {
        expect([hash, size, position]).toEqual([sha256(bytes), bytes.length, totalSize(of.chunks)]);
        of.chunks.push({ sha256: hash, size });
      }
      of.readChecksum = end;
    }
  return files;
}

function inOnePass(bytes, scale = 0) {
  const chunks = [];
  for (let rest = bytes, size; (size = firstChunkLength(rest, scale, true)) > 0; rest = rest.subarray(size))
    chunks.push({ sha256: sha256(rest.subarray(0, size)), size });
  return chunks;
}

test('files that are cut on many threads get the cuts of one pass, and the checksum of one read', async () => {
  const nearSeam = fc.tuple(fc.nat(2), fc.integer({ min: -300 * KiB, max: 300 * KiB }));
  const place = nearSeam.map(([seam, offset]) => Math.max(0, 8 * MiB * seam + offset));
  const content = fc.tuple(fc.nat(), place, place, fc.nat(9 * MiB));
  await fc.assert(
    fc.asyncProperty(
      fc.array(content, { maxLength: 2 }),
      fc.constantFrom(0, 0, 1, 4),
      async (specs, scale) => {
        // In a run of zeros, two runs of cuts never meet.
        const contents = specs.map(([seed, size, at, zeros]) =>
          noise(size, seed).fill(0, Math.min(at, size), Math.min(at + zeros, size)),
        );
        for (const [index, { chunks, readChecksum }] of (await cutAll(contents, { scale })).entries()) {
          const bytes = contents[index];
          expect(chunks).toEqual(inOnePass(bytes, scale));
          expect(readChecksum).toBe(needsReadChecksum(bytes.length) ? readChecksumOf(bytes) : '');
        }
      },
    ),
    { numRuns: 20, examples: [0, 1, -1].map((more) => [[[1, 16 * MiB + more, 7 * MiB + 5, 9 * MiB]], 0]) },
  );
});

test('a read checksum changes with any byte, and with the order of the blocks', () => {
  const bytes = noise(3 * MiB + 5);
  fc.assert(
    fc.property(fc.nat(bytes.length - 1), fc.nat(7), (at, bit) => {
      const flipped = Buffer.from(bytes);
      flipped[at] ^= 1 << bit;
      expect(readChecksumOf(flipped)).not.toBe(readChecksumOf(bytes));
    }),
    { numRuns: 20, examples: [[bytes.length - 1, 0]] },
  );
  const swapped = Buffer.concat([
    bytes.subarray(MiB, 2 * MiB),
    bytes.subarray(0, MiB),
    bytes.subarray(2 * MiB),
  ]);
  expect(readChecksumOf(swapped)).not.toBe(readChecksumOf(bytes));
});

test('a very large file gets larger chunks, and its next version keeps them', () => {
  const GiB = 1024 * MiB;
  expect([0, 10 * GiB, 30 * GiB, 1024 * GiB].map((size) => scaleFor(size))).toEqual([0, 0, 1, 4]);
  expect([scaleFor(30 * GiB, 0), scaleFor(GiB, 1), scaleFor(100 * GiB, 0)]).toEqual([0, 1, 3]);
});

test('text and gradients are compressed, and noise is not even tried', () => {
  expect(looksCompressible(csv(80 * KiB))).toBe(true);
  expect(looksCompressible(Uint8Array.from({ length: 80 * KiB }, (_, index) => index))).toBe(true);
  expect(Array.from({ length: 200 }, (_, seed) => looksCompressible(noise(80 * KiB, seed)))).not.toContain(
    true,
  );
});

test('a chunk cannot expand beyond its size', () => {
  expect(expand(gzipSync(Buffer.alloc(MiB)), KiB)).toBeUndefined();
});

const { decodeRecipes, encodeRecipes } = FORMAT_2;
const chunk = fc.record(
  {
    sha256: fc.string().map(sha256),
    size: fc.integer({ min: 1, max: 4 * MiB }),
    pack: fc.constantFrom('a'.repeat(32), 'b'.repeat(32)),
    offset: fc.nat(20 * MiB),
    length: fc.integer({ min: 1, max: 4 * MiB }),
    encoding: fc.constantFrom('raw', 'gzip'),
  },
  { noNullPrototype: true },
);
const recipe = fc.array(chunk).map((chunks) => ({
  sha256: sha256(JSON.stringify(chunks)),
  size: chunks.reduce((total, { size }) => total + size, 0),
  scale: chunks.length % 5,
  chunks,
}));

test('recipes read back as written', () => {
  fc.assert(
    fc.property(fc.array(recipe, { minLength: 1 }), (recipes) => {
      expect(decodeRecipes('key', encodeRecipes(recipes), () => true)).toEqual(recipes);
    }),
  );
});

test.each([
  ['a pack outside the prefix', { pack: '../../secret' }],
  ['a huge chunk', { length: 2 ** 40 }],
  ['a negative offset', { offset: -1 }],
  ['sizes that do not add up', { size: 2 }],
])('a recipe with %s is refused', (_name, change) => {
  const chunks = [
    { sha256: sha256(''), size: 1, pack: 'a'.repeat(32), offset: 0, length: 1, encoding: 'raw', ...change },
  ];
  const body = encodeRecipes([{ sha256: sha256(''), size: 1, scale: 0, chunks }]);
  expect(() => decodeRecipes('key', body, () => true)).toThrow('not a valid recipe');
});

test('ranges cover each piece once, and fit a buffer', () => {
  fc.assert(
    fc.property(fc.array(chunk), (chunks) => {
      const ranges = planRequests(chunks.map((each) => ({ chunk: each })));
      expect(ranges.flatMap(({ pieces }) => pieces)).toHaveLength(chunks.length);
      for (const {
        ranges: [{ pack, start, end }],
        pieces,
      } of ranges) {
        expect(end - start).toBeLessThanOrEqual(8 * MiB);
        expect(
          pieces.every(({ chunk: c }) => c.pack === pack && c.offset >= start && c.offset + c.length <= end),
        ).toBe(true);
      }
    }),
  );
});
