import { type Header, sameHeader } from '../../manifest/header.js';
import type { Manifest } from '../../manifest/manifest.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { getOrSet, sum } from '../../support/collections.js';
import { interrupted, toError } from '../../support/errors.js';
import { type Follow, followStoreMoves } from '../settings/store-moves.js';
import type { Context } from './context.js';
import { RemoteStore } from './remote-store.js';
import { WorkTree } from './work-tree.js';

/** Runs `work` in a session for the work tree's manifest. */
export async function withManifest<T>(
  context: Context,
  work: (session: Session, manifest: Manifest) => Promise<T>,
  scope?: string[],
): Promise<T> {
  const manifest = await readManifest(context.git, scope);
  return Session.run(context, manifest.header, (session) => work(session, manifest));
}

/** Like `withManifest`, for work that needs no entries. */
export function withHeader<T>(context: Context, work: (session: Session, header: Header) => Promise<T>) {
  return withManifest(context, (session, { header }) => work(session, header), []);
}

const PROGRESS_INTERVAL_MS = 100;

class StoreMoved extends Error {}

function movesFor({ git, origin = git, forOthers }: Context, header: Partial<Header>): Promise<Follow> {
  return followStoreMoves(origin, header, forOthers);
}

function followed({ bucket, prefix = '', ...rest }: Partial<Header>, follow: Follow): Partial<Header> {
  return bucket === undefined ? rest : follow({ bucket, prefix, ...rest });
}

/** One operation: a work tree, and the stores that it reaches from there. */
export class Session extends WorkTree {
  private readonly remotes = new Map<string, RemoteStore>();

  private constructor(
    readonly context: Context,
    private readonly named: Partial<Header>,
    readonly follow: Follow,
  ) {
    super(context, followed(named, follow));
  }

  /** Runs `operation`. However it ends, its threads are stopped and what it learnt is saved. */
  static async run<T>(
    context: Context,
    header: Partial<Header>,
    operation: (session: Session) => Promise<T>,
  ): Promise<T> {
    const session = new Session(context, header, await movesFor(context, header));
    const interrupt = () => session.scheduler.stop(interrupted());
    const ticker =
      context.onEvent && setInterval(() => session.reportProgress(), PROGRESS_INTERVAL_MS).unref();
    context.signal?.addEventListener('abort', interrupt);
    if (context.signal?.aborted) interrupt();
    try {
      session.scheduler.signal.throwIfAborted();
      return await operation(session);
    } catch (error) {
      if (!(error instanceof StoreMoved))
        // Ctrl-C also ends any git command that was running.
        throw toError(context.signal?.aborted ? session.scheduler.signal.reason : error);
    } finally {
      clearInterval(ticker);
      context.signal?.removeEventListener('abort', interrupt);
      await session.close();
    }
    return Session.run(context, header, operation);
  }

  /** Whether git has since learnt of a move of the store. */
  async hasStoreMoved(): Promise<boolean> {
    const now = await movesFor(this.context, this.named);
    return !sameHeader(followed(this.named, this.follow), followed(this.named, now));
  }

  /** For an operation that has fetched, and has changed nothing yet. If the store has moved, it starts again there. */
  async restartIfStoreMoved(): Promise<void> {
    if (await this.hasStoreMoved()) throw new StoreMoved();
  }

  /** What has been transferred so far, and what needed no transfer. */
  traffic(direction: 'upload' | 'download'): { reusedBytes: number; transferredBytes: number } {
    const moved = direction === 'upload' ? 'sent' : 'received';
    const transferredBytes = sum(this.remotes.values(), ({ bucket }) => bucket.transferred[moved]);
    return { reusedBytes: this.progress[direction].reused, transferredBytes };
  }

  /** The store that now holds what a manifest with this header names. */
  remote(named: Header): RemoteStore {
    const header = this.follow(named);
    return getOrSet(this.remotes, JSON.stringify(header), () => new RemoteStore(this, header));
  }
}
