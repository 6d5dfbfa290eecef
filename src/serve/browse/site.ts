import { setTimeout } from 'node:timers/promises';
import { Reader } from '../../clone/reading/reader.js';
import { fetchLocks, findLockHeader } from '../../clone/remote/clone-locks.js';
import { describeLock, seenLocksHere } from '../../clone/remote/lock-owners.js';
import type { Context } from '../../clone/session/context.js';
import { Session } from '../../clone/session/session.js';
import { beforePrivateMove } from '../../clone/settings/store-moves.js';
import type { Header } from '../../manifest/header.js';
import { LruCache } from '../../support/collections.js';
import { inOneLine } from '../../support/errors.js';
import type { LockInfo, Problem, Pulse } from './answers.js';
import { Live } from './live.js';
import { Poll } from './poll.js';
import { Views } from './views.js';

const LOCKS_EVERY_MS = 10_000;
export const EAGER_MS = 1000;
const SLOW_MS = 3000;
/** Someone is looking at the page, and would rather hear of a failure than wait. */
const HASTY = { timeout: 8, retries: 1 };

/** What the server knows of one work tree, for as long as it runs. */
export class Site {
  readonly live: Live;
  readonly views: Views;
  /** For other programs, and for what is on this disk, which must not queue behind a store that hangs. */
  readonly reader: Reader;
  readonly pageReader: Reader;
  /** By path, why the last read has failed. */
  readonly failedReads = new Map<string, string>();
  readonly lockCheck = new Poll(() => this.checkLocks());
  private readonly lockStores = new LruCache<Promise<Header | undefined>>(1);

  constructor(readonly context: Context) {
    this.live = new Live(context);
    this.views = new Views(context.git, this.live);
    this.reader = new Reader(context);
    const retries = Math.min(HASTY.retries, context.settings?.retries ?? Infinity);
    this.pageReader = new Reader(
      {
        ...context,
        onEvent: undefined,
        settings: { ...context.settings, ...HASTY, retries },
      },
      { versionOfRefs: () => this.live.version },
    );
  }

  /** The work tree is watched from the first call on, and the locks for as long as calls come. */
  pulse(isEager: boolean): Pulse {
    const { live, lockCheck } = this;
    live.follow();
    // A network drive tells no watcher of what another machine has written.
    if (isEager) live.touch();
    void lockCheck.askIfOlder(isEager ? EAGER_MS : LOCKS_EVERY_MS);
    const problems: Problem[] = [];
    const areLocksStale = lockCheck.error !== undefined || lockCheck.waitedMs > SLOW_MS;
    if (areLocksStale)
      problems.push({
        title: lockCheck.error ? 'The file store cannot be reached' : 'The file store is slow to answer',
        advice: 'Locks may be out of date, and versions that are not on this computer cannot be shown.',
        details: lockCheck.error && inOneLine(lockCheck.error),
      });
    if (live.blindness !== undefined)
      problems.push({
        title: 'This computer cannot watch all of the folders',
        advice: 'Changes are still found, but some seconds later.',
        details: live.blindness,
      });
    return { version: `${live.version} ${areLocksStale}`, problems, areLocksStale };
  }

  /** Those that hold on this branch. A store that is slow is not waited for. */
  async locks(): Promise<LockInfo[]> {
    const { git } = this.context;
    const patienceMs = Math.max(0, SLOW_MS - this.lockCheck.waitedMs);
    await Promise.race([
      this.lockCheck.askIfOlder(LOCKS_EVERY_MS),
      setTimeout(patienceMs, undefined, { ref: false }),
    ]);
    const locks = await Session.run({ ...this.context, onEvent: undefined }, {}, seenLocksHere);
    return Array.from(locks.values(), (lock) => describeLock(git, lock));
  }

  async close(): Promise<void> {
    await Promise.all([this.live.close(), this.reader.close(), this.pageReader.close()]);
  }

  private async checkLocks(): Promise<void> {
    const { git } = this.context;
    const header = await this.lockStores.get(this.live.version, async () => {
      const named = await findLockHeader(git);
      return named && beforePrivateMove(git, named);
    });
    if (header) await this.pageReader.inSession(header, ({ session }) => fetchLocks(session.remote(header)));
  }
}
