import { createHash } from 'node:crypto';
import type { Backend, Call } from '../../backend/backend.js';
import type { Bucket } from '../../bucket/bucket.js';
import { forEachLimited } from '../../support/async.js';
import { textIn } from '../../support/collections.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import { isSha256, sha256Of } from '../../support/hash.js';
import { compareText, parseJson } from '../../support/text.js';
import { KiB } from '../../support/units.js';
import { LOCKS } from '../format/format-2.js';

export interface Lock {
  path: string;
  name: string;
  email: string;
  /** ISO 8601. */
  time: string;
  /** Tells the owner's clones apart. */
  clone: string;
  /** What a listing showed of the object that this was read from. It is not stored. */
  etag?: string;
}

const PROBE = `${LOCKS}probe`;
const MAX_LOCK_BYTES = 64 * KiB;
const MAX_ROUNDS = 5;
const PARALLEL_READS = 16;

/** The advisory locks of a bucket: an object for each locked path. */
export class Locks {
  constructor(private readonly bucket: Bucket) {}

  /** A store that ignores the condition would let a second owner replace the first. */
  async requireSupport(): Promise<void> {
    const create = () => this.bucket.putIfAbsent(PROBE, new Uint8Array());
    try {
      if (!(await create()) || !(await create())) return;
    } catch (error) {
      if (!hasCode(error, 'rejected')) throw error;
    }
    throw new S3lfsError(
      'rejected',
      'this store does not enforce conditional writes, so it cannot hold locks',
      {
        hint: 'agree in another way on who edits a file, and take any `lockable` out of .s3lfsconfig; all else works on this store',
      },
    );
  }

  /** Tries to create `lock`, and gives the lock that the path then has. */
  async take(lock: Lock): Promise<Lock> {
    const body = Buffer.from(`${JSON.stringify(lock)}\n`);
    // The holder may release it between the two requests.
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const written = await this.bucket.putIfAbsent(lockKey(lock.path), body);
      if (written) return { ...lock, etag: written.etag };
      const held = await this.read(lockKey(lock.path), lock.path);
      if (held) return held;
    }
    throw new S3lfsError('locked', 'the lock keeps changing hands', { hint: 'try again' });
  }

  /** Deletes that very lock, and no other that its path has come to have. */
  release(lock: Lock): Promise<void> {
    return this.bucket.ask((backend, call) => this.tryRelease(lock, backend, call));
  }

  /** Like `release`, in one brief try that also works after the operation was stopped. Gives whether it succeeded. */
  releaseInParting(lock: Lock): Promise<boolean> {
    return this.bucket.requester.parting((backend, call) => this.tryRelease(lock, backend, call), {});
  }

  find(id: string): Promise<Lock | undefined> {
    return this.read(LOCKS + id);
  }

  /** Every lock, or those of `paths`. One of `known` that the listing shows unchanged is not read again. */
  async list(paths?: string[], known: Iterable<Lock> = []): Promise<Lock[]> {
    const wanted = paths && new Map(paths.map((path) => [lockKey(path), path]));
    const seen = new Map(Array.from(known, (lock) => [lockKey(lock.path), lock]));
    const locks: Lock[] = [];
    for await (const { objects } of this.bucket.pages(LOCKS)) {
      const listed = objects.filter(({ key }) => wanted?.has(key) ?? isSha256(key.slice(LOCKS.length)));
      await forEachLimited(
        listed,
        PARALLEL_READS,
        async ({ key, size, modified, etag = `${size} ${modified.getTime()}` }) => {
          const lock = seen.get(key)?.etag === etag ? seen.get(key) : await this.read(key);
          if (lock) locks.push({ ...lock, path: wanted?.get(key) ?? lock.path, etag });
        },
      );
    }
    return locks.sort((a, b) => compareText(a.path, b.path));
  }

  /**
   * Each try reads the lock first, since the last one may have worked, and many stores ignore a condition on a delete.
   * Others refuse it, or have tags that are no MD5.
   */
  private async tryRelease(lock: Lock, backend: Backend, call: Call): Promise<void> {
    const key = this.bucket.prefix + lockKey(lock.path);
    for (const isConditional of [true, false]) {
      const body = await bodyOf(backend.get(key, MAX_LOCK_BYTES, call));
      if (!body || !isSameLock(lock, toLock(parseJson(body.toString()), key))) return;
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
  private async read(key: string, path?: string): Promise<Lock | undefined> {
    const body = await bodyOf(this.bucket.get(key, MAX_LOCK_BYTES));
    const lock = body && toLock(parseJson(body.toString()), key);
    return lock && { ...lock, path: path ?? lock.path };
  }
}

/** Undefined where there is no object, and empty for one that is too large to be a lock. */
async function bodyOf(request: Promise<Uint8Array>): Promise<Buffer | undefined> {
  try {
    return Buffer.from(await request);
  } catch (error) {
    if (!hasCode(error, 'not-found', 'corrupt')) throw error;
    return error.code === 'corrupt' ? Buffer.of() : undefined;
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
  };
}

/** It also stands for the path of a lock that makes no sense. */
export function lockKey(path: string): string {
  return LOCKS + lockId(path);
}

export function lockId(path: string): string {
  return sha256Of(path.normalize('NFC'));
}
