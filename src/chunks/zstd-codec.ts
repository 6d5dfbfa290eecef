import { createHash } from 'node:crypto';
import { viewOf } from '../support/bytes.js';
import { KiB, MiB } from '../support/units.js';
import { TRAILER_SIZE, trailerFor } from './blob-trailer.js';
import { addTo, subtract } from './difference.js';
import { smallestOf, storedLength, type Codec, type Encoded, type EncodeOptions } from './encoding.js';
import { looksCompressible } from './gzip.js';
import { joinPlanes, numberWidth, planeSize, splitPlanes } from './planes.js';
import type { Zstd } from './zstd.js';

// Format 3's blobs, as docs/format.md specifies them.

const WHOLE = /^(raw|zstd|planes:([2-9]|1[0-6]))$/;
const DELTA = /^(dict|diff:([1-9]|1[0-6]):(0|[1-9]\d{0,7}))$/;

/** Undefined for an encoding that this release does not know. */
export function kindOfEncoding(encoding: string): 'whole' | 'delta' | undefined {
  return WHOLE.test(encoding) ? 'whole' : DELTA.test(encoding) ? 'delta' : undefined;
}

const CHECK_SIZE = 4;
/** Goes before each dictionary. Zstd would take one that starts with its magic number for a trained one. */
const PADDING = new Uint8Array(8);

/** Higher levels gain little for their time. On planes, they mostly find matches that cost more than they save. */
const LEVELS = { bulk: 1, planes: 1, usual: 3 };

/** At a low level, zstd loses sight of what lies far back in a dictionary. */
function levelWith({ length }: Uint8Array, isBulk: boolean): number {
  return length > MiB ? 9 : isBulk && length <= 512 * KiB ? 3 : 6;
}

export function zstdCodec(zstd: Zstd): Codec {
  /** A frame for each plane, each after its length. */
  function inPlanes(bytes: Uint8Array, width: number, level: number): Uint8Array[] {
    return splitPlanes(bytes, width).flatMap((plane) => {
      const [length, frame] = [Buffer.allocUnsafe(4), zstd.compress(plane, level)];
      length.writeUInt32LE(frame.length);
      return [length, frame];
    });
  }

  function fromPlanes(payload: Uint8Array, width: number, size: number): Uint8Array | undefined {
    const planes: Uint8Array[] = [];
    for (let rest = payload; planes.length < width;) {
      const end = rest.length < 4 ? Infinity : 4 + viewOf(rest).getUint32(0, true);
      const plane = zstd.expand(rest.subarray(4, end), planeSize(size, width, planes.length));
      if (!plane) return undefined;
      planes.push(plane);
      rest = rest.subarray(end);
    }
    return joinPlanes(planes, size);
  }

  return {
    encode(chunk, { sha256, compression, isBulk }) {
      const trials: Encoded[] = [{ parts: [chunk], encoding: 'raw' }];
      const width = compression === 'never' ? 1 : numberWidth(chunk);
      if (compression === 'always' || (compression === 'auto' && looksCompressible(chunk)))
        trials.push({ parts: [zstd.compress(chunk, LEVELS[isBulk ? 'bulk' : 'usual'])], encoding: 'zstd' });
      if (width > 1)
        trials.push({ parts: inPlanes(chunk, width, LEVELS.planes), encoding: `planes:${width}` });
      return withTrailer(smallestOf(trials), sha256);
    },

    decode(stored, { encoding, size, bases = [] }) {
      const [method, width = '', start = ''] = encoding.split(':');
      const payload = stored.subarray(0, -TRAILER_SIZE - (bases.length > 0 ? CHECK_SIZE : 0));
      if (method === 'raw') return payload;
      if (method === 'zstd') return zstd.expand(payload, size);
      if (method === 'dict') return zstd.expand(payload, size, dictionaryOf(bases));
      const bytes = fromPlanes(payload, Number(width), size);
      if (method === 'planes' || !bytes) return bytes;
      const joined = bases.length === 1 && bases[0] ? bases[0] : Buffer.concat(bases);
      return addTo(bytes, joined.subarray(Number(start)));
    },

    deltas: {
      fromDictionary(chunk, bases, options) {
        const dictionary = dictionaryOf(bases);
        const frame = zstd.compress(chunk, levelWith(dictionary, options.isBulk), dictionary);
        return asDelta({ parts: [frame], encoding: 'dict' }, options);
      },
      fromDifference(chunk, base, start, options) {
        const difference = subtract(chunk, base);
        const trials = [...new Set([1, numberWidth(chunk)])].map((width) => ({
          parts: inPlanes(difference, width, options.isBulk || width > 1 ? LEVELS.planes : LEVELS.usual),
          encoding: `diff:${width}:${start}`,
        }));
        return asDelta(smallestOf(trials), options);
      },
      isIntact(stored) {
        const end = Math.max(0, stored.length - TRAILER_SIZE - CHECK_SIZE);
        return checkOf([stored.subarray(0, end)]).equals(stored.subarray(end, -TRAILER_SIZE));
      },
    },
  };
}

function dictionaryOf(bases: Uint8Array[]): Uint8Array {
  return Buffer.concat([PADDING, ...bases]);
}

function asDelta({ parts, encoding }: Encoded, { sha256 }: EncodeOptions): Encoded {
  return withTrailer({ parts: [...parts, checkOf(parts)], encoding }, sha256);
}

function checkOf(parts: Uint8Array[]): Buffer {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part);
  return hash.digest().subarray(0, CHECK_SIZE);
}

function withTrailer(blob: Encoded, sha256: string): Encoded {
  return { ...blob, parts: [...blob.parts, trailerFor(sha256, storedLength(blob))] };
}
