import { constants, copyFileSync, existsSync, mkdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { sum } from '../support/collections.js';
import { createAtomically, ifExists, listIfExists, lstatIfExists, move, remove } from '../support/files.js';
import { isSha256 } from '../support/hash.js';

/** A folder of whole files, each named by its SHA-256. */
export class HashedFiles {
  constructor(readonly folder: string) {}

  find(sha256: string): string | undefined {
    const file = join(this.folder, sha256);
    return existsSync(file) ? file : undefined;
  }

  /** The size of each, by hash, least recently used first. */
  list(): Map<string, number> {
    const files = listIfExists(this.folder)
      .filter(isSha256)
      .flatMap((name) => {
        const stats = lstatIfExists(join(this.folder, name));
        return stats ? { name, size: Number(stats.size), used: Number(stats.mtimeMs) } : [];
      });
    return new Map(files.sort((a, b) => a.used - b.used).map(({ name, size }) => [name, size]));
  }

  bytes(): number {
    return sum(this.list().values(), (size) => size);
  }

  /** Moves `file` in. */
  adopt(file: string, sha256: string): void {
    mkdirSync(this.folder, { recursive: true });
    const kept = join(this.folder, sha256);
    move(file, kept);
    utimesSync(kept, new Date(), new Date());
  }

  /** Copies `file` in, unless it is here already or cannot be written. */
  copy(file: string, sha256: string): void {
    const kept = join(this.folder, sha256);
    try {
      if (existsSync(kept)) utimesSync(kept, new Date(), new Date());
      else createAtomically(kept, (temporary) => copyFileSync(file, temporary, constants.COPYFILE_FICLONE));
    } catch {
      // The bucket has it too.
    }
  }

  /** Moves a file to another such folder, unless another command has just taken it. */
  handOver(sha256: string, to: HashedFiles): void {
    ifExists(() => to.adopt(join(this.folder, sha256), sha256));
  }

  drop(sha256: string): void {
    remove(join(this.folder, sha256));
  }
}
