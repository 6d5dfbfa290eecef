import type { IncomingMessage } from 'node:http';
import { asAlreadyLocked, trackedPaths } from '../../clone/locks/lock-names.js';
import { fetchQuietly } from '../../clone/locks/outdated.js';
import { releaseLocks, takeLocks } from '../../clone/locks/take-and-release.js';
import { CloneLocks, inTeamStore, withLocks } from '../../clone/remote/clone-locks.js';
import { isHeldHere, isMine, lockedBy } from '../../clone/remote/lock-owners.js';
import type { Context } from '../../clone/session/context.js';
import type { Session } from '../../clone/session/session.js';
import { requireAccepted } from '../../clone/settings/lfs-store.js';
import type { Entries, Entry } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { lockId, type Lock } from '../../store/index.js';
import { groupBy, textIn } from '../../support/collections.js';
import { hasCode, inOneLine, misuse, S3lfsError, toError } from '../../support/errors.js';
import { isSha256 } from '../../support/hash.js';
import { compareText } from '../../support/text.js';
import { anySpelling } from '../../worktree/spelling.js';
import { readBody } from '../http.js';

type Answer = [status: number, body: object];

/** Git LFS's lock API, over the locks that `s3lfs locks` shows. */
export class LockApi {
  private isSupported = false;
  /** One fetch serves all the locks of a command. */
  private hasFetched = false;

  constructor(
    private readonly context: Context,
    private readonly header: Header,
  ) {}

  async create(request: IncomingMessage): Promise<Answer> {
    const typed = textIn(await readBody(request), 'path');
    if (typed === '') throw misuse('a lock needs a path');
    return this.inStore(async (locks, session) => {
      if (!this.isSupported) await locks.store.requireSupport();
      this.isSupported = true;
      const { path, entries } = await this.spell(locks, typed);
      const fetch = async () => {
        if (!this.hasFetched) await fetchQuietly(session);
        this.hasFetched = true;
      };
      const held = (await takeLocks(locks, entries, [path], { fetch })).get(path);
      if (hasCode(held, 'changed')) return [409, { message: inOneLine(held) }];
      if (!held || held instanceof Error) throw toError(held);
      // Git LFS makes the file writable only at 201, so a second try after a failure must get that too.
      if (isHeldHere(session, held)) return [201, { lock: describe(held) }];
      return [409, { lock: describe(held), message: `s3lfs: ${lockedBy(session.git, held).message}` }];
    });
  }

  async list(query: URLSearchParams): Promise<Answer> {
    const [path, id] = [query.get('path'), query.get('id')];
    const found = await this.inStore(async (locks) => {
      if (path) return locks.list([(await this.spell(locks, path)).path]);
      return id ? [(await find(locks, id)) ?? []].flat() : inScope(await locks.list(), locks.branch);
    });
    const { page, ...next } = pageOf(found, query.get('cursor'), query.get('limit'));
    return [200, { locks: page.map(describe).filter((lock) => !id || lock.id === id), ...next }];
  }

  async verify(request: IncomingMessage): Promise<Answer> {
    const { cursor, limit } = await readBody(request).catch((): Record<string, unknown> => ({}));
    // Set by the hook of s3lfs, which checks the locks itself, for each branch and every kind of file.
    if (process.env.S3LFS_PUSH !== undefined) return [200, { ours: [], theirs: [] }];
    const all = await this.inStore(async (locks) => inScope(await locks.list(), locks.branch)).catch(toError);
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
      const [error] = (await releaseLocks(this.context, locks, [held], force === true)).values();
      if (error?.code === 'edited' || error?.code === 'locked') return [409, { message: inOneLine(error) }];
      if (error) throw error;
      return [200, { lock: describe(held) }];
    });
  }

  private async spell(locks: CloneLocks, typed: string): Promise<{ path: string; entries: Entries }> {
    const { git } = this.context;
    const entries = (await findManifest(git).catch(() => undefined))?.entries ?? new Map<string, Entry>();
    const tracked = await trackedPaths(git, entries);
    const [path = typed] = await asAlreadyLocked(locks, [anySpelling(git, tracked)(typed)], new Set(tracked));
    return { path, entries };
  }

  private inStore<T>(work: (locks: CloneLocks, session: Session) => Promise<T>): Promise<T> {
    return inTeamStore(this.context, this.header, (session, remote) => {
      requireAccepted(session.git, remote.header, session.settings);
      return withLocks(remote, (locks) => work(locks, session));
    });
  }
}

function inScope(locks: Lock[], scope: string | undefined): Lock[] {
  return locks.filter(({ branch }) => branch === scope);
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

function describe({ path, branch, name, time }: Lock) {
  // Git LFS fails on a whole list if one time in it is not one.
  const lockedAt = new Date(Date.parse(time) || 0).toISOString().replace(/\.\d+Z$/, 'Z');
  return { id: lockId(path, branch), path, locked_at: lockedAt, owner: { name } };
}
