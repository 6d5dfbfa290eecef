import { rmdirSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { ifPossible, interrupted, S3lfsError, systemCode } from './errors.js';
import { listIfExists } from './files.js';
import { unlinkFile } from './platform.js';
import { isRunning } from './processes.js';
import { makeFolders } from './sharing.js';

/** A lock that its holder has not refreshed for this long was left by a killed process, and is taken over. */
const STALE_MS = 10_000;
const PATIENCE_MS = 120_000;
const SILENT_MS = 2000;

export interface LockOptions {
  /** For one of several locks in a folder. */
  name?: string;
  /** Runs the work without the lock if the folder cannot be written to, where no other command can change much. */
  isOptional?: boolean;
  signal?: AbortSignal;
  /** Called once, if the wait is long enough for a user to wonder. */
  onWait?: () => void;
}

/** Runs `work` while no other s3lfs command holds that lock of `folder`. It is not reentrant. */
export async function withLock<T>(
  folder: string,
  work: () => T | Promise<T>,
  options: LockOptions = {},
): Promise<T> {
  const release = await take(folder, options).catch((error: unknown) => {
    if (!options.isOptional || systemCode(error) === undefined) throw error;
  });
  try {
    return await work();
  } finally {
    await release?.().catch(() => undefined);
  }
}

/** Runs `work` at once, with the lock if no other command holds it, and tells it whether that is so. */
export async function withLockIfFree<T>(
  folder: string,
  name: string,
  work: (isHeld: boolean) => Promise<T>,
): Promise<T> {
  const release = await take(folder, { name }, 0).catch(() => undefined);
  try {
    return await work(release !== undefined);
  } finally {
    await release?.().catch(() => undefined);
  }
}

/** The library's own retries would also wait for a folder that cannot be written. */
async function take(
  folder: string,
  { name = 'lock', signal, onWait }: LockOptions,
  patienceMs = PATIENCE_MS,
) {
  const { default: lockfile } = await import('proper-lockfile');
  makeFolders(folder);
  const lock = join(folder, name);
  const holder = new HolderNote(folder, name);
  // By default, a lost lock throws from a timer. Every write under it is atomic, so finishing is safer.
  const options = { realpath: false, lockfilePath: lock, stale: STALE_MS, onCompromised: () => undefined };
  for (let start: number | undefined; Date.now() - (start ??= Date.now()) <= patienceMs;) {
    if (signal?.aborted) throw signal.reason instanceof S3lfsError ? signal.reason : interrupted();
    try {
      const release = await lockfile.lock(lock, options);
      holder.write();
      return () => (holder.clear(), release());
    } catch (error) {
      if (systemCode(error) !== 'ELOCKED') throw error;
    }
    if (holder.clearIfDead()) ifPossible(() => rmdirSync(lock));
    else await setTimeout(10 + Math.random() * Math.min(200, Date.now() - start));
    if (Date.now() - start < SILENT_MS) continue;
    onWait?.();
    onWait = undefined;
  }
  throw new S3lfsError('file-system', 'another s3lfs command has held this work tree for two minutes', {
    hint: 'wait for it to finish, or stop it',
  });
}

/** An empty file whose name gives the holder's machine and process, so that nobody waits for one that was killed. */
class HolderNote {
  private readonly start: string;
  private readonly onThisMachine: string;

  constructor(
    private readonly folder: string,
    name: string,
  ) {
    this.start = `${name}.holder.`;
    this.onThisMachine = `${this.start}${encodeURIComponent(hostname())}.`;
  }

  write(): void {
    this.clear();
    ifPossible(() => writeFileSync(join(this.folder, `${this.onThisMachine}${process.pid}`), ''));
  }

  clear(): void {
    this.remove((name) => name.startsWith(this.start));
  }

  /** Of several waiters, only one is given true. */
  clearIfDead(): boolean {
    const { onThisMachine } = this;
    const pidIn = (name: string) =>
      name.startsWith(onThisMachine) ? Number(name.slice(onThisMachine.length)) : 0;
    return this.remove((name) => pidIn(name) > 0 && !isRunning(pidIn(name)));
  }

  private remove(matches: (name: string) => boolean): boolean {
    const names = (ifPossible(() => listIfExists(this.folder)) ?? []).filter(matches);
    return names.filter((name) => ifPossible(() => (unlinkFile(join(this.folder, name)), true))).length > 0;
  }
}
