import { sameVersion } from '../../local/state.js';
import { Manifest } from '../../manifest/manifest.js';
import { contentOf, type UnhashedFile } from '../../store/index.js';
import { awaitedLater, once } from '../../support/async.js';
import { sum, totalSize } from '../../support/collections.js';
import { MiB } from '../../support/units.js';
import type { Filter } from '../../worktree/filter.js';
import { type Asset, classifyFiles, type FileStat, needsHash, statFiles } from '../assets/inspect.js';
import { inWaves } from '../remote/upload.js';
import { Session } from '../session/session.js';

/** A smaller file is hashed before a first pack of it could be on its way. */
const MIN_SPECULATIVE_SIZE = 64 * MiB;

/** Looks at the files of a `track` and hashes them, a wave ahead of whoever stores them. */
export class HashAhead {
  private readonly parts: Generator<FileStat[]>;
  /** What has been looked at, and not handed on yet. */
  private readonly queue: FileStat[][] = [];
  private readonly knownSizes = once(
    () => new Set(Array.from(this.manifest.entries.values(), ({ size }) => size)),
  );

  constructor(
    private readonly session: Session,
    private readonly manifest: Manifest,
    paths: string[],
    private readonly isForUpload: boolean,
  ) {
    this.parts = statFiles(session, paths, manifest.entries, () => manifest.format > 1);
    this.statNextBatch();
  }

  /** What `consider` makes of each asset, a wave at a time. */
  async *waves<S extends { size: number }>(consider: (asset: Asset) => S | undefined): AsyncGenerator<S[]> {
    const { session, queue } = this;
    const start = () => {
      const [wave = []] = queue;
      const expected = sum(wave, expectedBytes);
      const withChecksum = this.isForUpload && this.manifest.format > 1;
      return { expected, classifying: awaitedLater(classifyFiles(session, wave, { withChecksum })) };
    };
    for (let next = start(); queue.length > 0;) {
      const { expected, classifying } = next;
      const assets = await classifying;
      queue.shift();
      // Until they are saved, hashes take twice the memory.
      if (queue.length === 0 && this.statNextBatch()) await session.saveState();
      next = start();
      const sources = assets.flatMap((asset) => consider(asset) ?? []);
      session.progress.upload.total += totalSize(sources) - expected;
      yield sources;
    }
  }

  /** The next wave, if it is one large file whose size shows that it is none of the manifest's versions. */
  upcoming(mayBeTaken: Filter): UnhashedFile | undefined {
    const [first, other] = this.queue[0] ?? [];
    if (!first || other || this.manifest.format === 1) return undefined;
    const { path, file, size, entry } = first;
    if (!needsHash(first) || size < MIN_SPECULATIVE_SIZE || !mayBeTaken(path)) return undefined;
    const base = this.session.state.base(path);
    // A file whose base is not its entry may be in conflict, and is then not uploaded.
    if (!sameVersion(base, entry) || this.knownSizes().has(size)) return undefined;
    return { file, size, path, previous: entry && contentOf(path, entry) };
  }

  /** False if there is no more. */
  private statNextBatch(): boolean {
    const { session } = this;
    const next = this.parts.next();
    if (next.done) return false;
    this.queue.push(...inWaves(next.value));
    session.progress.upload.total += sum(next.value, expectedBytes);
    // A new file, or one of another size, has changed for certain, so the network can get ready while it is hashed.
    const certain = sum(next.value, ({ size, entry }) =>
      !entry || (entry.size !== undefined && entry.size !== size) ? size : 0,
    );
    if (this.isForUpload && certain > 0) session.remote(this.manifest.header).warmUp('upload', certain);
    return true;
  }
}

/** What a file adds to the progress bar until it has been hashed. */
function expectedBytes({ size, sha256, entry }: FileStat): number {
  return entry && sha256 === entry.sha256 ? 0 : size;
}
