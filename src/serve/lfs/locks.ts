import type { IncomingMessage } from 'node:http';
import { CloneLocks, inTeamStore, withLocks } from '../../clone/remote/clone-locks.js';
import { heldHere, isMine, lockedBy } from '../../clone/remote/lock-owners.js';
import type { Context } from '../../clone/session/context.js';
import type { Session } from '../../clone/session/session.js';
import { requireAccepted } from '../../clone/settings/lfs-store.js';
import type { Header } from '../../manifest/header.js';
import { type Lock, lockId } from '../../store/index.js';
import { groupBy, textIn } from '../../support/collections.js';
import { inOneLine, misuse, S3lfsError, toError } from '../../support/errors.js';
import { isSha256 } from '../../support/hash.js';
import { compareText } from '../../support/text.js';
import { readBody } from '../http.js';

type Answer = [status: number, body: object];

/** Git LFS's lock API, over the locks that `s3lfs locks` shows. */
export class LockApi {
  private isSupported = false;

  constructor(
    private readonly context: Context,
    private readonly header: Header,
  ) {}

  async create(request: IncomingMessage): Promise<Answer> {
    const path = textIn(await readBody(request), 'path');
    if (path === '') throw misuse('a lock needs a path');
    return this.inStore(async (locks, session) => {
      if (!this.isSupported) await locks.store.requireSupport();
      this.isSupported = true;
      const held = (await locks.take([path])).get(path);
      if (!held || held instanceof Error) throw toError(held);
      // Git LFS makes the file writable only at 201, so a second try after a failure must get that too.
      if (heldHere(session)(path)) return [201, { lock: describe(held) }];
      return [409, { lock: describe(held), message: `s3lfs: ${lockedBy(session.git, held).message}` }];
    });
  }

  async list(query: URLSearchParams): Promise<Answer> {
    const [path, id] = [query.get('path'), query.get('id')];
    const found = await this.inStore(async (locks) =>
      id && !path ? [(await find(locks, id)) ?? []].flat() : locks.list(path ? [path] : undefined),
    );
    const { page, ...next } = pageOf(found, query.get('cursor'), query.get('limit'));
    return [200, { locks: page.map(describe).filter((lock) => !id || lock.id === id), ...next }];
  }

  async verify(request: IncomingMessage): Promise<Answer> {
    const { cursor, limit } = await readBody(request).catch((): Record<string, unknown> => ({}));
    const all = await this.inStore((locks) => locks.list()).catch(toError);
    // At any other status Git LFS suggests turning the check off, and at 404 it does so.
    if (all instanceof Error) return [403, { message: inOneLine(all) }];
    const { page, ...next } = pageOf(all, cursor, limit);
    const locks = groupBy(page, (held) => isMine(this.context.git, held));
    const [ours, theirs] = [true, false].map((isOurs) => locks.get(isOurs)?.map(describe) ?? []);
    return [200, { ours, theirs, ...next }];
  }

  async unlock(id: string, request: IncomingMessage): Promise<Answer> {
    const { git } = this.context;
    const { force } = await readBody(request);
    return this.inStore(async (locks) => {
      const held = await find(locks, id);
      if (!held) throw new S3lfsError('not-found', 'there is no such lock');
      if (force !== true && !isMine(git, held))
        return [
          403,
          { message: `s3lfs: ${lockedBy(git, held).message}; \`git lfs unlock --force\` breaks the lock` },
        ];
      const [error] = (await locks.release([held])).values();
      if (error) throw error;
      return [200, { lock: describe(held) }];
    });
  }

  private inStore<T>(work: (locks: CloneLocks, session: Session) => Promise<T>): Promise<T> {
    return inTeamStore(this.context, this.header, (session, remote) => {
      requireAccepted(session.git, remote.header, session.settings);
      return withLocks(remote, (locks) => work(locks, session));
    });
  }
}

async function find(locks: CloneLocks, id: string): Promise<Lock | undefined> {
  return isSha256(id) ? locks.store.find(id) : undefined;
}

/** Locks come in the order of their paths, and a cursor is the first path of its page. */
function pageOf(locks: Lock[], cursor: unknown, limit: unknown): { page: Lock[]; next_cursor?: string } {
  const rest = locks.filter(({ path }) => typeof cursor !== 'string' || compareText(path, cursor) >= 0);
  const size = Number(limit) >= 1 ? Math.floor(Number(limit)) : rest.length;
  return { page: rest.slice(0, size), next_cursor: rest[size]?.path };
}

function describe({ path, name, time }: Lock) {
  // Git LFS fails on a whole list if one time in it is not one.
  const lockedAt = new Date(Date.parse(time) || 0).toISOString().replace(/\.\d+Z$/, 'Z');
  return { id: lockId(path), path, locked_at: lockedAt, owner: { name } };
}
