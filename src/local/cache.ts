import { constants, copyFileSync, existsSync, mkdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { sum } from '../support/collections.js';
import { createAtomically, listIfExists, lstatIfExists, move, remove } from '../support/files.js';
import { isSha256 } from '../support/hash.js';

/** Whole files by hash, all of which can be had again. Whatever is read from here is hashed before use. */
export class Cache {
  hasGrown = false;

  constructor(
    readonly folder: string,
    readonly limit: number,
    /** Other clones use it too, so files are copied out rather than moved, and downloads are copied in. */
    readonly isShared: boolean,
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
    this.hasGrown = true;
    utimesSync(kept, new Date(), new Date());
  }

  /** Copies `file` in, if others may want it. A cache that cannot be written to is no reason to fail. */
  share(file: string, sha256: string): void {
    if (!this.isShared) return;
    this.hasGrown = true;
    const kept = join(this.folder, sha256);
    try {
      if (existsSync(kept)) utimesSync(kept, new Date(), new Date());
      else createAtomically(kept, (temporary) => copyFileSync(file, temporary, constants.COPYFILE_FICLONE));
    } catch {
      // The next clone downloads it again.
    }
  }

  drop(sha256: string): void {
    remove(join(this.folder, sha256));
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
