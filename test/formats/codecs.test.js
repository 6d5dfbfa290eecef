import fc from 'fast-check';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { blobsIn, tagOf } from '../../src/chunks/blob-trailer.ts';
import { zstdCodec } from '../../src/chunks/zstd-codec.ts';
import { builtInZstd, webAssemblyZstd } from '../../src/chunks/zstd.ts';
import { FORMAT_3 } from '../../src/store/format/format-3.ts';
import { blobsFor, planRequests } from '../../src/store/packed/read/plan-requests.ts';
import { bf16, csv, insert, KiB, MiB, noise, sha256, weights } from '../support/data.js';

const ZSTDS = Object.entries({ WebAssembly: await webAssemblyZstd(), "Node's own": builtInZstd() }).filter(
  ([, zstd]) => zstd,
);
const PAIRS = ZSTDS.flatMap(([writer, first]) =>
  ZSTDS.map(([reader, second]) => [writer, reader, zstdCodec(first), zstdCodec(second)]),
);

const DICTIONARY_MAGIC = Buffer.from('37a430ec', 'hex');
const KINDS = [
  noise,
  csv,
  (size) => Buffer.alloc(size),
  (size, seed) => bf16(weights(size, seed)).subarray(1, size + 1),
  (size, seed) => Buffer.from(weights(size, seed).buffer, 0, size),
  (size, seed) => Buffer.concat([DICTIONARY_MAGIC, noise(size, seed)], size),
];
const chunks = fc
  .tuple(
    fc.constantFrom(...KINDS),
    fc.oneof(fc.integer({ min: 2, max: 300 }), fc.integer({ min: 2, max: 40 * KiB })),
    fc.nat(),
  )
  .map(([make, size, seed]) => Buffer.from(make(size, seed)));
const optionsFor = (chunk, isBulk = false, compression = 'auto') => ({
  sha256: sha256(chunk),
  compression,
  isBulk,
});
const blobOf = ({ parts }) => Buffer.concat(parts);

describe.each(PAIRS)('what %s zstd writes, %s', (_writer, _reader, writer, reader) => {
  const decoded = (encoded, { length: size }, bases) =>
    sha256(reader.decode(blobOf(encoded), { encoding: encoded.encoding, size, bases }) ?? '');

  test('reads back, and grows by no more than its trailer', () => {
    fc.assert(
      fc.property(
        chunks,
        fc.boolean(),
        fc.constantFrom('auto', 'always', 'never'),
        (chunk, isBulk, compression) => {
          const encoded = writer.encode(chunk, optionsFor(chunk, isBulk, compression));
          expect(decoded(encoded, chunk)).toBe(sha256(chunk));
          expect(blobOf(encoded).length).toBeLessThanOrEqual(chunk.length + FORMAT_3.overhead);
        },
      ),
    );
  });

  test('reads back as a delta against any bases, and shows any changed byte', () => {
    const bases = fc.array(chunks, { minLength: 1, maxLength: 3 });
    fc.assert(
      fc.property(bases, chunks, fc.nat(), fc.boolean(), (own, other, number, isRelated) => {
        const joined = Buffer.concat(own);
        const start = number % joined.length;
        const chunk = isRelated ? insert(joined.subarray(start), number % 7, 'edit') : other;
        const options = optionsFor(chunk, number % 2 === 0);
        const base = joined.subarray(start, start + chunk.length);
        for (const delta of [
          writer.deltas.fromDictionary(chunk, own, options),
          writer.deltas.fromDifference(chunk, base, start, options),
        ]) {
          expect(decoded(delta, chunk, own)).toBe(sha256(chunk));
          const blob = blobOf(delta);
          expect(reader.deltas.isIntact(blob)).toBe(true);
          blob[number % (blob.length - FORMAT_3.overhead)] ^= 1;
          expect(reader.deltas.isIntact(blob)).toBe(false);
        }
      }),
      { numRuns: 100 },
    );
  });

  test('finds the start of the largest dictionary', () => {
    for (const size of [256 * KiB, 4 * MiB]) {
      const base = Buffer.concat([DICTIONARY_MAGIC, noise(size)], size);
      const chunk = insert(base, 1000, 'edit');
      const delta = writer.deltas.fromDictionary(chunk, [base], optionsFor(chunk, true));
      expect([decoded(delta, chunk, [base]), blobOf(delta).length < size / 100]).toEqual([
        sha256(chunk),
        true,
      ]);
    }
  });

  test('gives nothing, or as many bytes as were asked for, for a blob that is cut short or garbled', () => {
    const encodings = fc.constantFrom('zstd', 'planes:2', 'planes:16', 'dict', 'diff:1:0', 'diff:4:99999');
    fc.assert(
      fc.property(chunks, encodings, fc.nat(), fc.boolean(), (chunk, encoding, number, isCut) => {
        const blob = blobOf(writer.encode(chunk, optionsFor(chunk, false, 'always')));
        if (!isCut) blob[number % Math.min(blob.length, 20)] ^= 1 << (number % 8);
        const stored = isCut ? blob.subarray(0, number % blob.length) : blob;
        const bytes = reader.decode(stored, {
          encoding,
          size: chunk.length,
          bases: /^d/.test(encoding) ? [chunk] : [],
        });
        expect(bytes?.length ?? chunk.length).toBe(chunk.length);
      }),
    );
    const bomb = writer.encode(Buffer.alloc(64 * MiB), optionsFor(''));
    expect(reader.decode(blobOf(bomb), { encoding: 'zstd', size: 1000 })).toBeUndefined();
  });

  test('has planes for arrays of numbers, and not for text', () => {
    const values = weights(40_000);
    const encodingOf = (bytes) => writer.encode(bytes, optionsFor(bytes)).encoding;
    const samples = [bf16(values).subarray(1), Buffer.from(values.buffer), csv(80 * KiB), noise(80 * KiB)];
    expect(samples.map(encodingOf)).toEqual(['planes:2', 'planes:4', 'zstd', 'raw']);
  });
});

test('the blobs of a pack can be told apart without a recipe, and between erased ones', () => {
  const [[, , codec]] = PAIRS;
  fc.assert(
    fc.property(fc.array(fc.tuple(chunks, fc.boolean()), { maxLength: 5 }), (all) => {
      const blobs = all.map(([chunk, isErased]) =>
        blobOf(codec.encode(chunk, optionsFor(chunk))).map((byte) => (isErased ? 0 : byte)),
      );
      const found = Array.from(blobsIn(Buffer.concat(blobs)), ({ start, end, tag }) => [
        end - start,
        tag,
      ]).reverse();
      expect(found).toEqual(
        all.flatMap(([chunk, isErased], index) =>
          isErased ? [] : [[blobs[index].length, tagOf(sha256(chunk))]],
        ),
      );
    }),
    { numRuns: 50 },
  );
});

describe('a recipe of format 3', () => {
  const [PACK, HASH, SHORT] = ['a'.repeat(32), sha256(''), 'abcd1234'];
  const whole = (size = 1, length = 1) => [SHORT, size, PACK, 0, length, 'zstd'];
  const delta = (distances, size = 1, length = 1) => [SHORT, size, PACK, 0, length, 'dict', distances, SHORT];
  /** The last line is the content's one chunk. */
  function decode(lines) {
    const [size, own] = [lines.at(-1)[1], lines.with(-1, lines.at(-1).with(0, HASH))];
    const text = [{ sha256: HASH, size, chunks: own.length, scale: 0 }, ...own].map(
      (line) => `${JSON.stringify(line)}\n`,
    );
    return FORMAT_3.decodeRecipes('key', gzipSync(text.join('')), () => true)[0];
  }
  const times = (count, line) => Array(count).fill(line);
  const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

  test.each([
    ['is its own base', [whole(), delta([0])], /itself, or no earlier line/],
    ['has a later line for a base', [delta([-1]), delta([1])], /itself, or no earlier line/],
    ['reaches before its first line', [whole(), delta([2])], /no earlier line/],
    ['has no base', [whole(), delta([])], /not a valid recipe/],
    ['is too deep', [whole(), ...times(65, delta([1]))], /more than 64 deep/],
    ['is far too deep', [whole(), ...times(200_000, delta([1]))], /more than 512 chunks/],
    ['has too many bases', [...times(17, whole()), delta(upTo(17))], /more than 16 bases/],
    ['expands too far', [whole(8 * MiB), ...times(8, delta([1], 8 * MiB))], /expands past 64/],
    ['takes too much to fetch', [whole(1, 8 * MiB), delta([1])], /takes more than 8/],
  ])('that %s is refused', (_what, lines, reason) => {
    expect(() => decode(lines)).toThrow(reason);
  });

  test('whose bases branch and join again is read in one step for each', () => {
    const { chunks: own } = decode([whole(), whole(), ...times(60, delta([1, 2]))]);
    expect(blobsFor({ chunk: own[0] })).toHaveLength(62);
  });

  test('with an unknown encoding is unsupported', () => {
    expect(decode([whole().with(5, 'brotli'), delta([1])])).toMatchObject({ isUnsupported: true });
  });

  const graphs = fc
    .array(
      fc.record({
        pack: fc.nat(2),
        gap: fc.nat(200 * KiB),
        length: fc.integer({ min: 1, max: 200 * KiB }),
        bases: fc.uniqueArray(fc.nat(), { maxLength: 3 }),
        isOwn: fc.boolean(),
      }),
      { minLength: 1, maxLength: 40, size: 'max' },
    )
    .map((nodes) => {
      const [all, ends] = [[], [0, 0, 0]];
      for (const [index, { pack, gap, length, bases }] of nodes.entries()) {
        const own = index > 0 &&
          bases.length > 0 && {
            encoding: 'dict',
            bases: bases.map((base) => all[base % index]),
          };
        const offset = (ends[pack] += gap + length) - length;
        all.push({
          sha256: sha256(String(index)),
          size: length,
          pack: String(pack).repeat(32),
          offset,
          length,
          encoding: 'raw',
          origin: [SHORT, sha256('other')][pack % 2],
          ...own,
        });
      }
      return all.filter((_, index) => nodes[index].isOwn);
    });

  test('reads back as written, but for the hashes of bases', () => {
    fc.assert(
      fc.property(graphs, (own) => {
        const recipe = {
          sha256: HASH,
          size: own.reduce((total, { size }) => total + size, 0),
          scale: 0,
          chunks: own,
        };
        const [read] = FORMAT_3.decodeRecipes('key', FORMAT_3.encodeRecipes([recipe]), () => true);
        const describe = (chunk) => [
          chunk.sha256,
          blobsFor({ chunk }).map(({ sha256: hash, bases, ...rest }) => [
            hash.slice(0, 8),
            bases?.length,
            rest,
          ]),
        ];
        expect(read.chunks.map((chunk) => describe(chunk)[0])).toEqual(own.map((chunk) => chunk.sha256));
        const blobs = (chunk) => new Set(describe(chunk)[1].map((each) => JSON.stringify(each)));
        expect(read.chunks.map(blobs)).toEqual(own.map(blobs));
      }),
    );
  });

  test('is fetched in ranges that fit a buffer, and hold all that each chunk needs', () => {
    fc.assert(
      fc.property(graphs, (own) => {
        const fetches = planRequests(own.map((chunk) => ({ chunk })));
        expect(fetches.flatMap(({ pieces }) => pieces)).toHaveLength(own.length);
        for (const { ranges, pieces } of fetches) {
          expect(ranges.reduce((total, { start, end }) => total + end - start, 0)).toBeLessThanOrEqual(
            8 * MiB,
          );
          const isHeld = ({ pack, offset, length }) =>
            ranges.some(
              (range) => range.pack === pack && range.start <= offset && offset + length <= range.end,
            );
          expect(pieces.flatMap(blobsFor).filter((blob) => !isHeld(blob))).toEqual([]);
        }
      }),
    );
  });
});
