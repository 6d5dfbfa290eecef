import { createHash } from 'node:crypto';
import type { Backend, Call } from '../../backend/backend.js';
import type { Bucket } from '../../bucket/bucket.js';
import { once } from '../../support/async.js';
import { textIn } from '../../support/collections.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import { sha256Of } from '../../support/hash.js';
import { byPath } from '../../support/text.js';
import type { StoreContext } from '../context.js';
import { bodyOf, Records } from './records.js';

/** What one lock can cover. */
export interface LockName {
  path: string;
  /** The branch that it holds on, if that has locks of its own. */
  branch?: string;
}

export interface Lock extends LockName {
  name: string;
  email: string;
  /** ISO 8601. */
  time: string;
  /** Tells the owner's clones apart. */
  clone: string;
  /** What a listing showed of the object that this was read from. It is not stored. */
  etag?: string;
}

const MAX_ROUNDS = 5;

/** The advisory locks of a bucket: a record for each locked path. */
export class Locks {
  private readonly bucket: Bucket;
  private readonly records: Records;

  constructor(private readonly context: StoreContext) {
    this.bucket = context.bucket;
    this.records = new Records(context, 'lock');
  }

  /** A store that ignores the condition would let a second owner replace the first. */
  async requireSupport(): Promise<void> {
    const create = () =>
      this.bucket.putIfAbsent(this.context.format.keyOf('lock-probe', ''), new Uint8Array());
    try {
      if (!(await create()) || !(await create())) return;
    } catch (error) {
      if (!hasCode(error, 'rejected')) throw error;
    }
    const message = 'this store does not enforce conditional writes, so it cannot hold locks';
    throw new S3lfsError('rejected', message, {
      hint: 'agree in another way on who edits a file, and take any `lockable` out of .s3lfsconfig; all else works on this store',
    });
  }

  /** Tries to create `lock`, and gives the lock that the path then has. */
  async take(lock: Lock): Promise<Lock> {
    await this.records.unlock();
    const id = lockId(lock.path, lock.branch);
    const [key, body] = [this.records.keyOf(id), this.records.encode(id, lock)];
    // The holder may release it between the two requests.
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const written = await this.bucket.putIfAbsent(key, body);
      if (written) return { ...lock, etag: written.etag };
      const held = await this.read(key);
      if (held) return { ...held, path: lock.path, branch: lock.branch };
    }
    throw new S3lfsError('locked', 'the lock keeps changing hands', { hint: 'try again' });
  }

  /** Deletes that very lock, and no other that its path has come to have. */
  async release(lock: Lock): Promise<void> {
    await this.records.unlock();
    return this.bucket.ask((backend, call) => this.tryRelease(lock, backend, call));
  }

  /** Like `release`, in one brief try that also works after the operation was stopped. Gives whether it succeeded. */
  releaseAfterStop(lock: Lock): Promise<boolean> {
    return this.bucket.requester.tryAfterStop((backend, call) => this.tryRelease(lock, backend, call), {});
  }

  async find(id: string): Promise<Lock | undefined> {
    await this.records.unlock();
    return this.read(this.records.keyOf(id));
  }

  /** What stands for the path of a lock on `path` that makes no sense. */
  keyOf(path: string, branch?: string): string {
    return this.records.keyOf(lockId(path, branch));
  }

  /** Every lock, or those of `paths` on `branch`. One of `known` that the listing shows unchanged is not read again. */
  async list(paths?: string[], known: Iterable<Lock> = [], branch?: string): Promise<Lock[]> {
    await this.records.unlock();
    const wanted = once(() => paths && new Map(paths.map((path) => [this.keyOf(path, branch), path])));
    const seen = new Map(Array.from(known, (lock) => [this.keyOf(lock.path, lock.branch), lock]));
    const locks: Lock[] = [];
    await this.records.forEach(async ({ key, size, modified, etag = `${size} ${modified.getTime()}` }) => {
      if (wanted()?.has(key) === false) return;
      const lock = seen.get(key)?.etag === etag ? seen.get(key) : await this.read(key);
      if (lock) locks.push({ ...lock, path: wanted()?.get(key) ?? lock.path, etag });
    });
    return locks.sort(byPath);
  }

  /**
   * Each try reads the lock first, since the last one may have worked, and many stores ignore a condition on a delete.
   * Others refuse it, or have tags that are no MD5.
   */
  private async tryRelease(lock: Lock, backend: Backend, call: Call): Promise<void> {
    const { records } = this;
    const own = this.keyOf(lock.path, lock.branch);
    const key = this.bucket.prefix + own;
    for (const isConditional of [true, false]) {
      const body = await bodyOf(backend.get(key, records.maxBytes, call));
      if (!body || !isSameLock(lock, toLock(records.decode(own, body).fields, own))) return;
      const parameters = isConditional
        ? { IfMatch: `"${createHash('md5').update(body).digest('hex')}"` }
        : {};
      try {
        await backend.delete(key, { ...call, parameters });
        return;
      } catch (error) {
        if (!isConditional || !hasCode(error, 'changed', 'rejected')) throw error;
      }
    }
  }

  /** An object that makes no sense is still a lock, of an unknown owner. */
  private async read(key: string): Promise<Lock | undefined> {
    const record = await this.records.read(key);
    return record && toLock(record.fields, key);
  }
}

export function isSameLock(a: Lock, b: Lock): boolean {
  return a.time === b.time && a.clone === b.clone && a.email === b.email;
}

export function toLock(fields: unknown, key: string): Lock {
  const text = (name: string) => textIn(fields, name);
  return {
    path: text('path') || key,
    name: text('name') || 'unknown',
    email: text('email'),
    time: text('time'),
    clone: text('clone'),
    branch: text('branch') || undefined,
  };
}

export function lockId(path: string, branch?: string): string {
  return sha256Of((branch === undefined ? '' : `${branch}\0`) + path.normalize('NFC'));
}
