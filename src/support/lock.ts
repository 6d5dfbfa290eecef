import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { S3lfsError, systemCode } from './errors.js';
import { makeFolders } from './sharing.js';

/** A lock that its holder has not refreshed for this long was left by a killed process, and is taken over. */
const STALE_MS = 10_000;
const PATIENCE_MS = 120_000;

/** Runs `work` while no other s3lfs process holds the lock of `folder`. Keep `work` short. */
export async function withLock<T>(folder: string, work: () => T | Promise<T>): Promise<T> {
  const release = await take(folder);
  try {
    return await work();
  } finally {
    await release().catch(() => undefined);
  }
}

/** The library's own retries would also wait for a folder that cannot be written. */
async function take(folder: string): Promise<() => Promise<void>> {
  const { default: lockfile } = await import('proper-lockfile');
  makeFolders(folder);
  // By default, a lost lock throws from a timer. Every write under it is atomic, so finishing is safer.
  const options = { lockfilePath: join(folder, 'lock'), stale: STALE_MS, onCompromised: () => undefined };
  for (const start = Date.now(); Date.now() - start < PATIENCE_MS;) {
    try {
      return await lockfile.lock(folder, options);
    } catch (error) {
      if (systemCode(error) !== 'ELOCKED') throw error;
      await setTimeout(10 + Math.random() * Math.min(200, Date.now() - start));
    }
  }
  throw new S3lfsError('file-system', 'another s3lfs command has held this work tree for two minutes', {
    hint: 'wait for it to finish, or stop it',
  });
}
