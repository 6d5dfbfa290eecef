import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { hashFiles } from '../engine/hash-files.js';
import type { Scheduler } from '../engine/scheduler.js';
import { Git } from '../git/git.js';
import type { Source } from '../store/index.js';
import { forEachLimited } from '../support/async.js';
import { groupBy } from '../support/collections.js';
import { copy } from '../support/copy.js';
import { changedWhileRead, S3lfsError, toError } from '../support/errors.js';
import { flush, flushFolder, remove } from '../support/files.js';
import { flushAll } from '../support/flush.js';
import { hashFile } from '../support/hash.js';
import { renameFile } from '../support/platform.js';
import { makeFolders, share } from '../support/sharing.js';
import { cloneFile } from './files.js';
import { HashedFiles } from './hashed-files.js';
import { Partials } from './partials.js';

const PARALLEL_COPIES = 4;

export type Copied = Pick<Source, 'sha256' | 'size' | 'file'>;

/**
 * Copies of recorded content that the bucket may not hold yet. They can be the only copies, so each is
 * checked and flushed before it counts.
 */
export class Snapshots extends HashedFiles {
  /** The snapshots that the bucket has, and that a cleanup could take from it, since no pushed commit names them. */
  readonly kept: HashedFiles;
  /** The snapshots that failed their hash. They are not used, but may be all that is left of a version. */
  readonly damaged: HashedFiles;

  constructor(private readonly git: Git) {
    super(cloneFile(git, 'pending'));
    this.kept = new HashedFiles(cloneFile(git, 'pending/kept'));
    this.damaged = new HashedFiles(cloneFile(git, 'pending/damaged'));
  }

  /** Adds a copy of `file` to the kept ones. */
  async keepCopy(file: string, sha256: string): Promise<void> {
    if (this.kept.find(sha256)) return;
    const temporary = new Partials(cloneFile(this.git, 'pending/partial')).fileFor(sha256);
    try {
      await copy(file, temporary);
      if ((await hashFile(temporary)) !== sha256) throw changedWhileRead();
      flush(temporary);
      this.kept.adopt(temporary, sha256);
    } finally {
      remove(temporary);
    }
  }

  /** Gives the error for each hash that it has no snapshot of afterwards. */
  async take(sources: Copied[], scheduler: Scheduler): Promise<Map<string, S3lfsError>> {
    const errors = new Map<string, S3lfsError>();
    const groups = [...groupBy(sources, ({ sha256 }) => sha256).values()];
    const present = groups.flatMap(([{ sha256, size }]) =>
      this.find(sha256) ? { sha256, size, file: join(this.folder, sha256) } : [],
    );
    for (const [{ sha256 }, hashed] of await hashFiles(scheduler, present))
      if (hashed instanceof S3lfsError || hashed.sha256 !== sha256) this.drop(sha256);
    const fresh = groups.filter(([{ sha256 }]) => !this.find(sha256));
    if (fresh.length === 0) return errors;
    makeFolders(this.folder);
    const partials = new Partials(cloneFile(this.git, 'pending/partial'));
    partials.clear();
    const copies = fresh.map(([{ sha256, size, file }]) => ({
      sha256,
      size,
      from: file,
      file: partials.fileFor(sha256),
    }));
    try {
      await forEachLimited(copies, PARALLEL_COPIES, async ({ sha256, from, file }) => {
        scheduler.signal.throwIfAborted();
        // A hard link would change with the next edit.
        await copy(from, file).catch((error: unknown) => errors.set(sha256, toError(error)));
      });
      const [hashes] = await Promise.all([
        hashFiles(scheduler, copies),
        flushAll(copies.map(({ file }) => file)),
      ]);
      for (const [{ sha256, file }, hashed] of hashes) {
        if (errors.has(sha256)) continue;
        if (hashed instanceof S3lfsError || hashed.sha256 !== sha256) {
          errors.set(sha256, changedWhileRead());
          continue;
        }

        share(file);
        renameFile(file, join(this.folder, sha256));
      }
      flushFolder(this.folder);
    } finally {
      for (const { file } of copies) if (existsSync(file)) remove(file);
    }
    return errors;
  }
}
