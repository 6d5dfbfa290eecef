import { constants, existsSync, mkdirSync, renameSync, statSync } from 'node:fs';
import { chmod, copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Source, Store } from '../store/store.js';
import { forEachLimited } from '../support/async.js';
import { groupBy } from '../support/collections.js';
import { changedWhileRead, S3lfsError, toError } from '../support/errors.js';
import { flush, flushFolder, ifExists, listIfExists, lstatIfExists, remove } from '../support/files.js';
import { isSha256 } from '../support/hash.js';
import { hashFiles } from '../engine/hash-files.js';
import type { Progress } from '../engine/progress.js';
import type { Scheduler } from '../engine/scheduler.js';
import type { Cache } from './cache.js';
import { Partials } from './partials.js';

const PARALLEL_COPIES = 4;

/**
 * Copies of recorded content that the bucket may not hold yet. They can be the only copies, so each is
 * checked and flushed before it counts, and leaves only for the cache, once the bucket has it.
 */
export class Snapshots {
  constructor(private readonly folder: string) {}

  find(sha256: string): string | undefined {
    const file = join(this.folder, sha256);
    return existsSync(file) ? file : undefined;
  }

  /** The size of each snapshot, by hash. */
  list(): Map<string, number> {
    const names = listIfExists(this.folder).filter(isSha256);
    return new Map(names.map((name) => [name, Number(lstatIfExists(join(this.folder, name))?.size ?? 0)]));
  }

  release(sha256: string, cache: Cache): void {
    const file = this.find(sha256);
    if (file !== undefined) ifExists(() => cache.adopt(file, sha256));
  }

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
    const fresh = [...groupBy(sources, ({ sha256 }) => sha256).values()].filter(
      ([{ sha256 }]) => !this.find(sha256),
    );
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
      for (const [{ sha256, file }, hashed] of await hashFiles(scheduler, copies)) {
        if (errors.has(sha256)) continue;
        if (hashed instanceof S3lfsError || hashed.sha256 !== sha256) {
          errors.set(sha256, changedWhileRead());
          continue;
        }
        flush(file);
        renameSync(file, join(this.folder, sha256));
      }
      flushFolder(this.folder);
    } finally {
      for (const { file } of copies) if (existsSync(file)) remove(file);
    }
    return errors;
  }
}
