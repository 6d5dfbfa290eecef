import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { S3lfsError, systemCode } from './errors.js';

/** A lock that its holder has not refreshed for this long was left by a killed process, and is taken over. */
const STALE_MS = 10_000;

/** Runs `work` while no other s3lfs process holds the lock of `folder`. Keep `work` short. */
export async function withLock<T>(folder: string, work: () => T | Promise<T>): Promise<T> {
  const { default: lockfile } = await import('proper-lockfile');
  mkdirSync(folder, { recursive: true });
  const release = await lockfile
    .lock(folder, {
      lockfilePath: join(folder, 'lock'),
      stale: STALE_MS,
      retries: { retries: 600, minTimeout: 10, maxTimeout: 200, randomize: true },
      // The default throws from a timer. Every write under the lock is atomic, so finishing is safer.
      onCompromised: () => undefined,
    })
    .catch((cause: unknown) => {
      if (systemCode(cause) !== 'ELOCKED') throw cause;
      throw new S3lfsError('file-system', 'another s3lfs command has held this work tree for two minutes', {
        hint: 'wait for it to finish, or stop it',
        cause,
      });
    });
  try {
    return await work();
  } finally {
    await release().catch(() => undefined);
  }
}
