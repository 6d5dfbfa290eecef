import { commitsAmong } from '../../git/commits.js';
import { findLfsObject } from '../../git/lfs/pointers.js';
import { listCommits } from '../../git/whole-history.js';
import { isSameStore } from '../../manifest/header.js';
import { type Content, isSmall, type Settle, type Source, type Store } from '../../store/index.js';
import { once } from '../../support/async.js';
import { batches, hashesOf, totalSize } from '../../support/collections.js';
import { misuse, S3lfsError, toError } from '../../support/errors.js';
import { byPath } from '../../support/text.js';
import { MiB } from '../../support/units.js';
import { uploadFiles } from '../remote/upload.js';
import { RemoteStore } from '../session/remote-store.js';
import { headerAt } from '../settings/lfs-store.js';
import { followStoreMoves } from '../settings/store-moves.js';
import { UnpushedPointers } from './lineage.js';

/** How much of later batches is stored with one, at most. */
const LOOK_AHEAD = 64 * MiB;

/** Resolves once the bucket has the whole object, or with the reason why it has not. */
export type Stored = Promise<S3lfsError | undefined>;

/** Stores Git LFS's objects, from its own folder. It keeps them until they are pushed, so they need no claim. */
export class LfsUploads {
  private readonly outcomes = new Map<string, Stored>();
  private readonly store: Store;
  private readonly unpushed = once(() => UnpushedPointers.load(this.remote.workTree.git));

  constructor(
    private readonly remote: RemoteStore,
    /** Whether `remote` is known to be the store of what is being pushed. */
    private readonly isPushedStore = false,
  ) {
    this.store = remote.store('upload');
  }

  /**
   * Starts on those of `objects` that are not under way. Git LFS asks for a hundred at a time, so with `looksAhead`,
   * the small objects that it is about to ask for share their packs.
   */
  async start(objects: (Content & { file?: string })[], { looksAhead = false } = {}): Promise<void> {
    const isFresh = ({ sha256 }: Content) => !this.outcomes.has(sha256);
    if (!objects.some(isFresh)) return;
    const { git } = this.remote.workTree;
    this.remote.warmUp('upload', totalSize(objects));
    const unpushed = await this.unpushed();
    const commits = looksAhead ? unpushed.commitsOf(hashesOf(objects)) : [];
    if (!this.isPushedStore) await this.refuseOtherStore(commits);
    const later = await unpushed.objectsUpTo(commits);
    const [ahead = []] = batches(later.filter(isFresh).filter(isSmall), LOOK_AHEAD, ({ size }) => size);

    const settlers = new Map<string, (error?: S3lfsError) => void>();
    const sources: (Source & { path: string })[] = [];
    for (const object of objects.concat(ahead)) {
      if (!isFresh(object)) continue;
      const { sha256, size } = object;
      this.outcomes.set(sha256, new Promise((settle) => settlers.set(sha256, settle)));
      const file = object.file ?? findLfsObject(git, sha256) ?? '';
      const [path, previous] = [unpushed.pathOf(sha256), unpushed.pushedBefore(sha256)];
      sources.push({ sha256, size, file, path, previous, parent: unpushed.parentOf(sha256) });
    }
    // In the order of their paths, as a clone will ask for them, and each version after the one before it.
    sources.sort((a, b) => byPath(a, b) || unpushed.ageOf(b.sha256) - unpushed.ageOf(a.sha256));
    this.run(sources, ({ sha256 }, error) => settlers.get(sha256)?.(error)).catch((error: unknown) => {
      for (const settle of settlers.values()) settle(toError(error));
    });
  }

  outcome(sha256: string): Stored | undefined {
    return this.outcomes.get(sha256);
  }

  /** So that the next request tries again. */
  forget(sha256: string): void {
    this.outcomes.delete(sha256);
  }

  /** The store is the one that the work tree names, and a teammate would look in the one that the commits name. */
  private async refuseOtherStore(commits: string[]): Promise<void> {
    const { git } = this.remote.workTree;
    if (commits.length === 0) return;
    const head = await commitsAmong(git, ['HEAD']);
    const [newest] = await listCommits(git, [...commits, '--not', ...head]);
    const commit = newest?.id ?? head[0] ?? '';
    const named = await headerAt(git, commit);
    if (!named || isSameStore((await followStoreMoves(git, named, {}))(named), this.remote.header)) return;
    throw misuse(
      `commit ${commit.slice(0, 12)} names another store than the one that is checked out`,
      'switch to the branch that you are pushing, commit any change to the manifest, and push again',
    );
  }

  private async run(sources: Source[], settle: Settle<Source>): Promise<void> {
    const { remote, store } = this;
    const here = sources.filter(({ file }) => file !== '');
    const elsewhere = sources.filter(({ file }) => file === '');
    const absent = await store.absent(elsewhere);
    const purged = await store.tombstones.among(hashesOf(absent.keys()));
    for (const source of elsewhere) settle(source, purged.get(source.sha256) ?? absent.get(source));
    const explained: Settle<Source> = (source, error) =>
      settle(source, error?.code === 'changed' ? damagedCopy(source.file) : error);
    await uploadFiles(remote, here, explained, { guard: false, store });
  }
}

function damagedCopy(file: string): S3lfsError {
  return new S3lfsError('corrupt', `${file} does not match its hash`, {
    hint: 'run `git lfs fsck`, and then `git add --renormalize` on a good copy of the file',
  });
}
