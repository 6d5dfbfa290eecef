import { execFile } from 'node:child_process';
import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { forEachLimited } from './async.js';
import { systemCode } from './errors.js';
import { lstatIfExists } from './files.js';
import { platform } from './platform.js';
import { MiB } from './units.js';

/** From this many files on, flushing their whole file system costs less. */
const MANY = 64;
const PARALLEL_FLUSHES = 8;
/** Once a writer is this far ahead, it starts flushing in the background, so that little is left at the end. */
export const FLUSH_AHEAD = 64 * MiB;

/** Returns once the files and folders are on disk. Those that have gone, or that the system cannot flush, are passed over. */
export async function flushAll(files: string[]): Promise<void> {
  const isDone = files.length >= MANY && platform.sync !== undefined && (await flushFileSystems(files));
  // On macOS, it takes one file's flush to empty the drive's own cache too.
  const rest = !isDone ? files : platform.sync === 'chosen file systems' ? [] : files.slice(-1);
  await forEachLimited(rest, PARALLEL_FLUSHES, async (file) => {
    try {
      const handle = await open(file, platform.flushMode);
      await handle.sync().finally(() => handle.close());
    } catch (error) {
      if (['EIO', 'ENOSPC', 'EDQUOT'].includes(systemCode(error) ?? '')) throw error;
    }
  });
}

/** Node has no syncfs, and only Linux's `sync` can be kept to some file systems. */
function flushFileSystems(files: string[]): Promise<boolean> {
  const folders = new Map(
    [...new Set(files.map(dirname))].map((folder) => [lstatIfExists(folder)?.dev, folder]),
  );
  return promisify(execFile)(
    'sync',
    platform.sync === 'chosen file systems' ? ['-f', ...folders.values()] : [],
  ).then(
    () => true,
    () => false,
  );
}
