import { existsSync, readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { sum } from '../support/collections.js';
import { moveFile } from '../support/copy.js';
import { ifPossible } from '../support/errors.js';
import { ifExists, lstatIfExists, remove } from '../support/files.js';
import { isSha256 } from '../support/hash.js';
import { makeFolders, share } from '../support/sharing.js';

/** A folder of whole files, each named by its SHA-256. */
export class HashedFiles {
  constructor(readonly folder: string) {}

  find(sha256: string): string | undefined {
    const file = join(this.folder, sha256);
    return existsSync(file) ? file : undefined;
  }

  names(): string[] {
    return (ifPossible(() => readdirSync(this.folder)) ?? []).filter(isSha256);
  }

  /** The size of each, by hash, least recently used first. What cannot be read is not there. */
  list(): Map<string, number> {
    const files = this.names().flatMap((name) => {
      const stats = ifPossible(() => lstatIfExists(join(this.folder, name)));
      return stats ? { name, size: Number(stats.size), used: Number(stats.mtimeMs) } : [];
    });
    return new Map(files.sort((a, b) => a.used - b.used).map(({ name, size }) => [name, size]));
  }

  bytes(): number {
    return sum(this.list().values(), (size) => size);
  }

  /** Moves `file` in. */
  adopt(file: string, sha256: string): void {
    makeFolders(this.folder);
    moveFile(file, join(this.folder, sha256));
    this.markUsed(sha256);
  }

  /** Moves a file to another such folder, unless another command has just taken it. */
  moveTo(sha256: string, to: HashedFiles): void {
    ifExists(() => to.adopt(join(this.folder, sha256), sha256));
  }

  drop(sha256: string): void {
    remove(join(this.folder, sha256));
  }

  protected markUsed(sha256: string): void {
    const file = join(this.folder, sha256);
    ifPossible(() => {
      share(file);
      utimesSync(file, new Date(), new Date());
    });
  }
}
