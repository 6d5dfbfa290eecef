import type { Bucket } from '../bucket/bucket.js';
import { forEachLimited } from '../support/async.js';
import { textIn } from '../support/collections.js';
import { hasCode, S3lfsError } from '../support/errors.js';
import { isSha256, sha256Of } from '../support/hash.js';
import { compareText, parseJson } from '../support/text.js';
import { KiB } from '../support/units.js';
import { LOCKS } from './keys.js';

export interface Lock {
  path: string;
  name: string;
  email: string;
  /** ISO 8601. */
  time: string;
  /** Tells the owner's clones apart. */
  clone: string;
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
    // The holder may release it between the two requests.
    for (let round = 0; round < MAX_ROUNDS; round++) {
      if (await this.bucket.putIfAbsent(lockKey(lock.path), Buffer.from(`${JSON.stringify(lock)}\n`)))
        return lock;
      const held = await this.read(lockKey(lock.path), lock.path);
      if (held) return held;
    }
    throw new S3lfsError('locked', 'the lock keeps changing hands', { hint: 'try again' });
  }

  release(path: string): Promise<void> {
    return this.bucket.deleteOrFail([lockKey(path)]);
  }

  find(id: string): Promise<Lock | undefined> {
    return this.read(LOCKS + id);
  }

  /** Every lock, or those of `paths`. */
  async list(paths?: Iterable<string>): Promise<Lock[]> {
    const wanted = paths && new Map(Array.from(paths, (path) => [lockKey(path), path]));
    const locks: Lock[] = [];
    for await (const { objects } of this.bucket.pages(LOCKS)) {
      const listed = objects.filter(({ key }) => wanted?.has(key) ?? isSha256(key.slice(LOCKS.length)));
      await forEachLimited(listed, PARALLEL_READS, async ({ key }) => {
        const lock = await this.read(key, wanted?.get(key));
        if (lock) locks.push(lock);
      });
    }
    return locks.sort((a, b) => compareText(a.path, b.path));
  }

  /** An object that makes no sense is still a lock, of an unknown owner. */
  private async read(key: string, path?: string): Promise<Lock | undefined> {
    let fields: unknown;
    try {
      fields = parseJson(Buffer.from(await this.bucket.get(key, MAX_LOCK_BYTES)).toString());
    } catch (error) {
      if (hasCode(error, 'not-found')) return undefined;
      if (!hasCode(error, 'corrupt')) throw error;
    }
    const lock = toLock(fields, key);
    return { ...lock, path: path ?? lock.path };
  }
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
