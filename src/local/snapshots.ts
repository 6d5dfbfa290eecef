import { constants, existsSync, mkdirSync, renameSync, statSync } from 'node:fs';
import { chmod, copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { hashFiles } from '../engine/hash-files.js';
import type { Progress } from '../engine/progress.js';
import type { Scheduler } from '../engine/scheduler.js';
import type { Source, Store } from '../store/store.js';
import { forEachLimited } from '../support/async.js';
import { groupBy } from '../support/collections.js';
import { changedWhileRead, S3lfsError, toError } from '../support/errors.js';
import { flushFolder, remove } from '../support/files.js';
import { flushAll } from '../support/flush.js';
import { HashedFiles } from './hashed-files.js';
import { Partials } from './partials.js';

const PARALLEL_COPIES = 4;

/**
 * Copies of recorded content that the bucket may not hold yet. They can be the only copies, so each is
 * checked and flushed before it counts.
 */
export class Snapshots extends HashedFiles {
  /** Those that the bucket has, and that a cleanup could take from it, since no pushed commit names them. */
  readonly kept = new HashedFiles(join(this.folder, 'kept'));
  /** Those that failed their hash. They are not used, but may be all that is left of a version. */
  readonly damaged = new HashedFiles(join(this.folder, 'damaged'));

  /** Stands in for a store, to take snapshots in place of uploading. */
  uploader(scheduler: Scheduler, progress: Progress): Pick<Store, 'upload'> {
    const partials = new Partials(join(this.folder, 'partial'));
    return {
      upload: async (waves, settle) => {
        for await (const wave of waves) {
          const errors = await this.take(wave, partials, scheduler);
          for (const source of wave) {
            progress.reuse(source.size);
            settle(source, errors.get(source.sha256));
          }
        }
      },
    };
  }

  private async take(
    sources: Source[],
    partials: Partials,
    scheduler: Scheduler,
  ): Promise<Map<string, S3lfsError>> {
    const errors = new Map<string, S3lfsError>();
    const groups = [...groupBy(sources, ({ sha256 }) => sha256).values()];
    const present = groups.flatMap(([{ sha256, size }]) =>
      this.find(sha256) ? { sha256, size, file: join(this.folder, sha256) } : [],
    );
    for (const [{ sha256 }, hashed] of await hashFiles(scheduler, present))
      if (hashed instanceof S3lfsError || hashed.sha256 !== sha256) this.drop(sha256);
    const fresh = groups.filter(([{ sha256 }]) => !this.find(sha256));
    if (fresh.length === 0) return errors;
    mkdirSync(this.folder, { recursive: true });
    const copies = fresh.map(([{ sha256, size, file }]) => ({
      sha256,
      size,
      from: file,
      file: partials.open({ sha256, size: 0 }).file,
    }));
    try {
      await forEachLimited(copies, PARALLEL_COPIES, async ({ sha256, from, file }) => {
        scheduler.signal.throwIfAborted();
        // A reflink where the file system has them. A hard link would change with the next edit.
        await copyFile(from, file, constants.COPYFILE_FICLONE)
          .then(() => chmod(file, statSync(file).mode | 0o200))
          .catch((error: unknown) => errors.set(sha256, toError(error)));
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

        renameSync(file, join(this.folder, sha256));
      }
      flushFolder(this.folder);
    } finally {
      for (const { file } of copies) if (existsSync(file)) remove(file);
    }
    return errors;
  }
}
