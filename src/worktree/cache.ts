import { existsSync, mkdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { sum } from '../support/collections.js';
import { listIfExists, lstatIfExists, move, remove } from '../support/files.js';
import { isSha256 } from '../support/hash.js';

/** Whole files by hash, all of which the bucket holds too. Whatever is read from here is hashed before use. */
export class Cache {
  constructor(
    readonly folder: string,
    readonly limit: number,
  ) {}

  find(sha256: string): string | undefined {
    const file = join(this.folder, sha256);
    return existsSync(file) ? file : undefined;
  }

  /** Moves `file` in. */
  adopt(file: string, sha256: string): void {
    mkdirSync(this.folder, { recursive: true });
    const kept = join(this.folder, sha256);
    move(file, kept);
    utimesSync(kept, new Date(), new Date());
  }

  /** The files held, least recently used first. */
  list(): { file: string; size: number }[] {
    return listIfExists(this.folder)
      .filter(isSha256)
      .flatMap((name) => {
        const file = join(this.folder, name);
        const stats = lstatIfExists(file);
        return stats ? [{ file, size: Number(stats.size), used: Number(stats.mtimeMs) }] : [];
      })
      .sort((a, b) => a.used - b.used);
  }

  /** Deletes the least recently used files until the rest fit in `limit`. */
  trim(limit = this.limit): void {
    const files = this.list();
    let total = sum(files, ({ size }) => size);
    for (const { file, size } of files) {
      if (total <= limit && limit > 0) return;
      remove(file);
      total -= size;
    }
  }
}
