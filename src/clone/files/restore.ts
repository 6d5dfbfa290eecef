import { existsSync, statfsSync, statSync } from 'node:fs';
import { hashFiles } from '../../engine/hash-files.js';
import { Partials } from '../../local/partials.js';
import type { Entry } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import { contentOf, type Want } from '../../store/index.js';
import { forEachLimited, once, PendingWork } from '../../support/async.js';
import { batches, groupBy, pathsOf, sum, totalSize } from '../../support/collections.js';
import { copy, moveFile } from '../../support/copy.js';
import { damaged, hasCode, ifPossible, S3lfsError } from '../../support/errors.js';
import { lstatIfExists, remove } from '../../support/files.js';
import { isOwnFile } from '../../support/sharing.js';
import { compareText } from '../../support/text.js';
import { MiB } from '../../support/units.js';
import { type Asset, PATHS_AT_ONCE } from '../assets/inspect.js';
import { LocalCopies } from '../copies/local-copies.js';
import { makeRoom } from '../copies/retention.js';
import { type Failure, toFailure, type Transferred } from '../session/events.js';
import type { Session } from '../session/session.js';
import type { WorkTree } from '../session/work-tree.js';
import { GrowingFile } from './growing-file.js';
import { Writer } from './writer.js';

/** An asset whose file may be replaced, and what it must become. */
export type Replaceable = Asset & { entry: Entry };

/** Mostly the asset itself, since a million copies would take much memory. */
export function withEntry(asset: Asset, entry: Entry): Replaceable {
  return asset.entry === entry ? (asset as Replaceable) : { ...asset, entry };
}

export interface Restored extends Transferred {
  /** The paths that were written. */
  restored: string[];
}

/** One content, for all the paths that need it. */
interface Need extends Want {
  file: string;
  assets: [Replaceable, ...Replaceable[]];
  hash?: GrowingFile;
}

const PARALLEL_COPIES = 4;
/** A larger file is hashed while it arrives. */
const LARGE = 16 * MiB;

/** Makes each asset's file what its entry names, from this disk where possible and else from the bucket. */
export async function restore(
  session: Session,
  header: Header | undefined,
  all: Replaceable[],
): Promise<Restored> {
  const outcome: Outcome = { restored: [], failures: [] };
  const attempt = async (some: Replaceable[]) => {
    const failures: Failure[] = [];
    if (!header) return failures;
    // Bases are saved afterwards. After a kill, this is what tells a new file from an edit.
    for (const { path, entry } of some) session.state.expect(path, entry);
    await session.saveState();
    const start = outcome.restored.length;
    try {
      await Writer.use(session, some, (writer) =>
        new Restorer(session, writer, { ...outcome, failures }).run(header, some),
      );
    } finally {
      const placed = new Set(pathsOf(outcome.restored.slice(start)));
      for (const { path, file, disk } of some) {
        if (placed.has(path)) continue;
        // A deleted file that could not be brought back is now only missing, so no commit takes it for a deletion.
        if (disk ?? existsSync(file)) session.state.cancelIncoming(path);
        else session.state.dropBase(path);
      }
    }
    return failures;
  };
  for (const assets of batches(all, PATHS_AT_ONCE)) {
    const failures = await attempt(assets);
    const byPath = once(() => new Map(assets.map((asset) => [asset.path, asset])));
    // On a full disk, the cache gives way. Files then go one by one, since each adds its old version to it.
    for (const failure of failures) {
      const asset = failure.code === 'disk-full' ? byPath().get(failure.path) : undefined;
      const hasRoom = asset && ((await makeRoom(session)) || fits(session, asset));
      outcome.failures.push(...(hasRoom ? await attempt([asset]) : [failure]));
    }
  }
  return {
    restored: pathsOf(outcome.restored).sort(compareText),
    bytes: totalSize(outcome.restored),
    ...session.traffic('download'),
    failures: outcome.failures,
  };
}

function fits({ git }: WorkTree, { entry }: Replaceable): boolean {
  const { bavail, bsize } = statfsSync(git.root);
  return entry.size !== undefined && entry.size < bavail * bsize;
}

interface Outcome {
  restored: { path: string; size: number }[];
  failures: Failure[];
}

class Restorer {
  private readonly partials: Partials;
  private readonly copies: LocalCopies;
  /** A file that has been deleted takes room until it is also closed. */
  private readonly closing = new PendingWork();

  constructor(
    private readonly session: Session,
    private readonly writer: Writer,
    private readonly outcome: Outcome,
  ) {
    this.partials = new Partials(writer.folder);
    this.copies = new LocalCopies(session);
  }

  async run(header: Header, assets: Replaceable[]): Promise<void> {
    const progress = this.session.progress.download;
    progress.total += sum(assets, ({ entry }) => entry.size ?? 0);
    const differing: Replaceable[] = [];
    for (const asset of assets) {
      const { entry, disk } = asset;
      if (disk?.sha256 !== entry.sha256 || !isOwnFile(asset.file)) differing.push(asset);
      else await this.attempt(asset, disk.size, true, () => this.writer.setMode(asset, entry));
    }
    const needs = Array.from(groupBy(differing, ({ entry }) => entry.sha256).values(), (group): Need => {
      const { path, entry, base, size } = group.find((asset) => asset.entry.size !== undefined) ?? group[0];
      const content = contentOf(path, entry, pathsOf(group.slice(1)));
      const similar = base && { sha256: base.sha256, size: size || content.size };
      return { ...content, similar, file: this.partials.fileFor(entry.sha256), assets: group };
    });

    const remote = await this.restoreLocally(needs);
    if (remote.length === 0) return this.closing.all();
    const bucket = this.session.remote(header);
    bucket.warmUp('download', totalSize(remote));
    await bucket.store().download(remote, {
      grown: (need, length) => {
        if (need.size > LARGE)
          (need.hash ??= new GrowingFile(this.session.scheduler, need.file)).advance(length);
      },
      open: (need, form) => {
        // A second attempt starts from the front again.
        this.stopHashing(need);
        return this.partials.open(need, form);
      },
      locate: (sha256) => this.copies.close(sha256),
      failed: (need, error) => this.fail(need, error),
      acceptValid: (filled, proven) => this.deliver(filled, false, proven),
      filled: async (filled) => {
        for (const need of await this.deliver(filled, false)) {
          remove(need.file);
          this.fail(need, damaged('it does not match its SHA-256'));
        }
      },
    });
    await this.closing.all();
  }

  /** Tries each local copy in turn, and gives the needs that have no good one. */
  private async restoreLocally(needs: Need[]): Promise<Need[]> {
    const local = new Set(this.copies.likely(needs));
    for (let rest = [...local]; rest.length > 0;) {
      // Every copy is taken before any file is replaced, so assets can swap places.
      const sources = new Map<Need, string>();
      await forEachLimited(rest, PARALLEL_COPIES, async (need) => {
        this.session.scheduler.signal.throwIfAborted();
        const source = await this.takeLocalCopy(need);
        if (source === undefined) local.delete(need);
        else sources.set(need, source);
      });
      rest = await this.deliver([...sources.keys()], true);
      for (const need of rest) {
        remove(need.file);
        await this.copies.reject(need.sha256, sources.get(need) ?? '');
      }
    }
    return needs.filter((need) => !local.has(need));
  }

  private async takeLocalCopy(need: Need): Promise<string | undefined> {
    const { sha256, file } = need;
    const { cache } = this.session;
    for (;;) {
      const source = this.copies.exact(sha256);
      if (source === undefined) return undefined;
      try {
        const mayMove = !cache.isShared && source === cache.find(sha256) && isOwnFile(source);
        if (mayMove && ifPossible(() => (moveFile(source, file), true))) return source;
        if (need.size > LARGE) await (need.hash = new GrowingFile(this.session.scheduler, file)).copy(source);
        else await copy(source, file);
        return source;
      } catch {
        this.stopHashing(need);
        await this.copies.reject(sha256, source);
      }
    }
  }

  /** Puts assembled files in place if they have the right hash, and gives those that do not. */
  private async deliver(needs: Need[], local: boolean, proven = new Set<Need>()): Promise<Need[]> {
    const wrong: Need[] = [];
    for (const need of needs) if (need.plain) need.size = statSync(need.file).size;

    const unhashed = needs.filter((need) => !need.hash && !proven.has(need));
    const others = await hashFiles(this.session.scheduler, unhashed);
    for (const need of needs) {
      const hashed = proven.has(need) ? need : (others.get(need) ?? (await need.hash?.finish()));
      need.hash = undefined;
      if (hashed instanceof S3lfsError || hashed?.sha256 !== need.sha256) {
        // A stop fails the hash too, and says nothing of the file.
        this.session.scheduler.signal.throwIfAborted();
        wrong.push(need);
      } else {
        const { cache } = this.session;
        if (cache.isShared) cache.copy(need.file, need.sha256);
        let isPlaced = false;
        for (const [index, asset] of need.assets.entries()) {
          isPlaced = await this.attempt(asset, hashed.size, local || index > 0, () =>
            this.place(need, hashed.size, asset, index === need.assets.length - 1),
          );
        }
        if (isPlaced) continue;
        // A file that could not be put in place may have come from the cache.
        if (lstatIfExists(need.file)) cache.take(need.file, need.sha256);
        remove(need.file);
      }
    }
    return wrong;
  }

  private async place(
    { file, sha256 }: Need,
    size: number,
    asset: Replaceable,
    isLast: boolean,
  ): Promise<void> {
    const staged = isLast ? file : `${file}.copy`;
    try {
      if (!isLast) await copy(file, staged);
      await this.writer.place(asset, staged, asset.entry, size);
      this.copies.add(sha256, asset.path);
    } finally {
      if (!isLast) remove(staged);
    }
  }

  private async attempt(
    asset: Replaceable,
    size: number,
    reused: boolean,
    write: () => Promise<void>,
  ): Promise<boolean> {
    const progress = this.session.progress.download;
    try {
      await write();
      if (reused && asset.entry.size === undefined) progress.total += size;
      if (reused) progress.reuse(size);
      this.outcome.restored.push({ path: asset.path, size });
      return true;
    } catch (error) {
      this.outcome.failures.push(toFailure(asset.path, error));
      return false;
    }
  }

  private stopHashing(need: Need): void {
    if (need.hash) this.closing.add(need.hash.abandon());
    need.hash = undefined;
  }

  private fail(need: Need, error: S3lfsError): void {
    this.stopHashing(need);
    // A rerun resumes from the partial file, unless the room that it takes is the problem.
    if (hasCode(error, 'disk-full')) remove(need.file);
    for (const { path } of need.assets) this.outcome.failures.push(toFailure(path, error));
  }
}
