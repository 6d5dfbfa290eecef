import type { IncomingMessage } from 'node:http';
import { fetchLocks, isMine, lockedBy, newLock } from '../../clone/remote/lock-owners.js';
import type { Session } from '../../clone/session/session.js';
import type { Header } from '../../manifest/header.js';
import { type Lock, lockId, Locks } from '../../store/locks.js';
import { groupBy, textIn } from '../../support/collections.js';
import { inOneLine, S3lfsError, toError } from '../../support/errors.js';
import { isSha256 } from '../../support/hash.js';
import { readBody } from '../http.js';

/** Git LFS's lock API, over the locks that `s3lfs locks` shows. Each answer is a status and a body. */
export class LockApi {
  constructor(
    private readonly session: Session,
    private readonly header: Header,
  ) {}

  async create(request: IncomingMessage): Promise<[number, object]> {
    const { session } = this;
    const path = textIn(await readBody(request), 'path');
    if (path === '') throw new S3lfsError('usage', 'a lock needs a path');
    const wanted = { path, ...newLock(session) };
    const locks = new Locks(session.openBucket(this.header).bucket);
    await locks.requireSupport();
    const held = await locks.take(wanted);
    session.seenLocks.update([held], [path]);
    if (held.clone === wanted.clone && isMine(session.git, held)) return [201, { lock: describe(held) }];
    return [409, { lock: describe(held), message: `s3lfs: ${lockedBy(session.git, held).message}` }];
  }

  async list(query: URLSearchParams): Promise<[number, object]> {
    const [path, id] = [query.get('path'), query.get('id')];
    const locks = (await fetchLocks(this.session, this.header, path ? [path] : undefined)).map(describe);
    return [200, { locks: locks.filter((lock) => !id || lock.id === id) }];
  }

  async verify(): Promise<[number, object]> {
    const all = await fetchLocks(this.session, this.header).catch(toError);
    // At any other status Git LFS suggests turning the check off, and at 404 it does so.
    if (all instanceof Error) return [403, { message: inOneLine(all) }];
    const locks = groupBy(all, (held) => isMine(this.session.git, held));
    return [
      200,
      { ours: locks.get(true)?.map(describe) ?? [], theirs: locks.get(false)?.map(describe) ?? [] },
    ];
  }

  async unlock(id: string, request: IncomingMessage): Promise<[number, object]> {
    const { session, header } = this;
    const { force } = await readBody(request);
    const locks = new Locks(session.openBucket(header).bucket);
    const held = isSha256(id) ? await locks.find(id) : undefined;
    if (!held) throw new S3lfsError('not-found', 'there is no such lock');
    if (force !== true && !isMine(session.git, held))
      return [
        403,
        {
          message: `s3lfs: ${lockedBy(session.git, held).message}; \`git lfs unlock --force\` breaks the lock`,
        },
      ];
    await locks.release(held.path);
    session.seenLocks.update([], [held.path]);
    return [200, { lock: describe(held) }];
  }
}

function describe({ path, name, time }: Lock) {
  // Git LFS fails on a whole list if one time in it is not one.
  return {
    id: lockId(path),
    path,
    locked_at: new Date(Date.parse(time) || 0).toISOString(),
    owner: { name },
  };
}
