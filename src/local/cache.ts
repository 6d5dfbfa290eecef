import { join } from 'node:path';
import { copyNow } from '../support/copy.js';
import { ifPossible } from '../support/errors.js';
import { createAtomically } from '../support/files.js';
import { renameFile } from '../support/platform.js';
import { makeFolders } from '../support/sharing.js';
import { ChunkCache } from './chunk-cache.js';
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

  /** What `serve` has read. It may take as much room again. */
  chunks(): ChunkCache {
    return new ChunkCache(join(this.folder, 'chunks'), this.limit);
  }

  /** Renames `file` in, or copies it from another disk. A cache that cannot be written to is no reason to fail. */
  take(file: string, sha256: string): void {
    const isRenamed = ifPossible(() => {
      makeFolders(this.folder);
      renameFile(file, join(this.folder, sha256));
      return true;
    });
    this.copy(isRenamed ? join(this.folder, sha256) : file, sha256);
  }

  /** Copies `file` in, unless it is here already. */
  copy(file: string, sha256: string): void {
    if (!this.find(sha256))
      ifPossible(() => createAtomically(join(this.folder, sha256), (temporary) => copyNow(file, temporary)));
    this.markUsed(sha256);
  }

  override drop(sha256: string): void {
    ifPossible(() => super.drop(sha256));
  }
}
