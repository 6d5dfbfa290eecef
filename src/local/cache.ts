import { mkdirSync, renameSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { HashedFiles } from './hashed-files.js';

/** Files that can be had again. Whatever is read from here is hashed before use. */
export class Cache extends HashedFiles {
  constructor(
    folder: string,
    readonly limit: number,
    /** Other clones use it too, so files are copied out rather than moved, and downloads are copied in. */
    readonly isShared: boolean,
  ) {
    super(folder);
  }

  /** Renames `file` in, or copies it from another disk. A cache that cannot be written to is no reason to fail. */
  take(file: string, sha256: string): void {
    try {
      mkdirSync(this.folder, { recursive: true });
      renameSync(file, join(this.folder, sha256));
      utimesSync(join(this.folder, sha256), new Date(), new Date());
    } catch {
      this.copy(file, sha256);
    }
  }
}
