import { fstatSync } from 'node:fs';
import { hashFiles } from '../../engine/hash-files.js';
import { Scheduler } from '../../engine/scheduler.js';
import type { ByteSource } from '../../store/index.js';
import { changedWhileRead } from '../../support/errors.js';
import { ifExists, lstatIfExists, readAt, statKeyOf, withFile } from '../../support/files.js';
import { MiB } from '../../support/units.js';

/** A file on this disk, if it holds that content. A read fails with the code `changed` once it may not. */
export async function localSource(
  scheduler: Scheduler,
  file: string,
  sha256: string,
): Promise<ByteSource | undefined> {
  const stats = lstatIfExists(file);
  if (!stats?.isFile()) return undefined;
  const [hashed] = (await hashFiles(scheduler, [{ file, size: Number(stats.size) }])).values();
  if (hashed instanceof Error || hashed?.sha256 !== sha256) return undefined;
  return {
    size: hashed.size,
    *read(start, end) {
      for (let position = start; position < end; position += MiB) {
        const piece = Buffer.allocUnsafe(Math.min(MiB, end - position));
        const fill = (descriptor: number) =>
          readAt(descriptor, piece, position) === piece.length &&
          statKeyOf(fstatSync(descriptor, { bigint: true })) === hashed.statKey;
        if (!ifExists(() => withFile(file, 'r', fill))) throw changedWhileRead();
        yield piece;
      }
    },
  };
}
