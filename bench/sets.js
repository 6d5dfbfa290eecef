import { appendFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { csv, KiB, MiB, noise } from '../test/support/data.js';

/** Each set is `files` files of `blocks` blocks. A set marked `optional` runs only when it is named. */
export const SETS = {
  large: { title: 'one 512 MiB random file', files: 1, blocks: 16, block: (seed) => noise(32 * MiB, seed) },
  csv: { title: 'eight 32 MiB CSV files', files: 8, blocks: 1, block: (seed) => csv(32 * MiB, seed) },
  small: { title: '5,000 files of 16 KiB', files: 5000, blocks: 1, block: (seed) => noise(16 * KiB, seed) },
  huge: {
    title: 'one 5 GiB random file',
    files: 1,
    blocks: 160,
    block: (seed) => noise(32 * MiB, seed),
    optional: true,
  },
};

export function writeSet({ files, blocks, block }, folder) {
  mkdirSync(folder, { recursive: true });
  for (let file = 0; file < files; file++) {
    for (let index = 0; index < blocks; index++)
      appendFileSync(join(folder, `${file}.dat`), block(`${file}-${index}`));
  }
}
