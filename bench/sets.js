import {
  appendFileSync,
  copyFileSync,
  cpSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { insert, KiB, MiB, noise } from '../test/support/data.js';

/** Debian's `supertux-data`: 231 MiB of pictures, music and levels. */
const GAME = '/usr/share/games/supertux2';

/** Sensor readings, which gzip shrinks about threefold. */
export function readings(size, seed) {
  const random = noise(size >> 2, seed);
  const rows = [];
  for (let row = 0, length = 0; length < size; row++) {
    const [time, at] = [new Date(1.79e12 + 1000 * row).toISOString(), 6 * row];
    const values = [random.readUInt16LE(at) / 100, random.readInt16LE(at + 2) / 1000];
    length +=
      rows[
        rows.push(`${time},sensor-${random[at + 4]},${values},${random[at + 5] < 8 ? 'fault' : 'ok'}\n`) - 1
      ].length;
  }
  return Buffer.from(rows.join('')).subarray(0, size);
}

/** A step that writes `count` files of `size` bytes. */
export function files(title, count, size, make = noise) {
  function apply(folder) {
    mkdirSync(folder, { recursive: true });
    for (let file = 0; file < count; file++)
      for (let done = 0; done < size; done += 32 * MiB)
        appendFileSync(join(folder, `${file}.dat`), make(Math.min(size, 32 * MiB), `${file}-${done}`));
  }
  return { title, apply };
}

const large = files('one 512 MiB random file', 1, 512 * MiB);
const csv = files('eight 32 MiB CSV files', 8, 32 * MiB, readings);
const small = files('5,000 files of 16 KiB', 5000, 16 * KiB);
const game = {
  title: "a game's 4,056 assets",
  apply: (folder) =>
    cpSync(GAME, folder, { recursive: true, filter: (file) => !lstatSync(file).isSymbolicLink() }),
};
const inserted = {
  title: '1 MiB inserted in it',
  apply: (folder) =>
    writeFileSync(
      join(folder, '0.dat'),
      insert(readFileSync(join(folder, '0.dat')), 200 * MiB, noise(MiB, 'new')),
    ),
};
const copied = {
  title: 'a copy of it under a new name',
  apply: (folder) => copyFileSync(join(folder, '0.dat'), join(folder, 'copy.dat')),
};
const unchanged = { title: 'the same again, unchanged', apply: () => undefined };

/** Each set's steps build on one another. One that is not `shaped` goes over TLS, at loopback's speed. */
export const SETS = {
  large: { shaped: true, steps: [large, inserted, copied] },
  csv: { shaped: true, steps: [csv] },
  small: { shaped: true, steps: [small, unchanged] },
  game: { shaped: true, steps: [game] },
  medium: { shaped: true, optional: true, steps: [files('500 files of 2 MiB', 500, 2 * MiB)] },
  'large-fast': { steps: [large] },
  'csv-fast': { steps: [csv] },
  'small-fast': { steps: [small] },
  'game-fast': { steps: [game] },
  'large-x10': { shaped: true, optional: true, steps: [files('one 5 GiB random file', 1, 5120 * MiB)] },
  'small-x10': { shaped: true, optional: true, steps: [files('50,000 files of 16 KiB', 50_000, 16 * KiB)] },
};
