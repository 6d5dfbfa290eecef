import { constants, statSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { damaged } from '../../backend/object-errors.js';
import { hashFiles } from '../../engine/hash-files.js';
import { Partials } from '../../local/partials.js';
import type { Entry } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import { contentOf, type Want } from '../../store/store.js';
import { forEachLimited } from '../../support/async.js';
import { groupBy, sum } from '../../support/collections.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import { lstatIfExists, move, remove } from '../../support/files.js';
import { compareText } from '../../support/text.js';
import { MiB } from '../../support/units.js';
import type { Asset } from '../assets/inspect.js';
import { LocalCopies } from '../copies/local-copies.js';
import { toFailure, type Failure, type Transferred } from '../session/events.js';
import type { Session } from '../session/session.js';
import { GrowingFile } from './growing-file.js';
import { Writer } from './writer.js';

/** An asset whose file may be replaced, and what it must become. */
export type Replaceable = Asset & { entry: Entry };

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
  assets: Replaceable[],
): Promise<Restored> {
  const restorer = new Restorer(session);
  if (header && assets.length > 0) {
    // Bases are saved at the end. After a kill, this is what tells a new file from an edit.
    for (const { path, entry } of assets) session.state.expect(path, entry);
    await session.locked(() => session.state.save());
    await restorer.run(header, assets);
  }
  return {
    restored: restorer.restored.map(({ path }) => path).sort(compareText),
    bytes: sum(restorer.restored, ({ size }) => size),
    ...session.traffic('download'),
    failures: restorer.failures,
  };
}

class Restorer {
  readonly restored: { path: string; size: number }[] = [];
  readonly failures: Failure[] = [];
  private readonly writer: Writer;
  private readonly partials: Partials;
  private readonly copies: LocalCopies;

  constructor(private readonly session: Session) {
    this.writer = new Writer(session.git, session.state, session.cache);
    this.partials = new Partials(join(session.folders.own, 'partial'));
    this.copies = new LocalCopies(session);
  }

  async run(header: Header, assets: Replaceable[]): Promise<void> {
    const progress = this.session.progress.download;
    progress.total += sum(assets, ({ entry }) => entry.size ?? 0);
    const differing: Replaceable[] = [];
    for (const asset of assets) {
      const { path, entry, disk } = asset;
      if (disk?.sha256 !== entry.sha256) differing.push(asset);
      else await this.attempt(asset, disk.size, true, () => this.writer.setMode(path, entry, disk));
    }
    const needs = Array.from(groupBy(differing, ({ entry }) => entry.sha256).values(), (group): Need => {
      const { path, entry, base, size } = group.find((asset) => asset.entry.size !== undefined) ?? group[0];
      const content = contentOf(
        path,
        entry,
        group.slice(1).map((twin) => twin.path),
      );
      const similar = base && { sha256: base.sha256, size: size || content.size };
      return { ...content, similar, file: this.partials.fileFor(entry.sha256), assets: group };
    });

    // Every copy is taken before any file is replaced, so assets can swap places.
    const copied = new Set<Need>();
    await forEachLimited(needs, PARALLEL_COPIES, async (need) => {
      this.session.scheduler.signal.throwIfAborted();
      if (await this.takeLocalCopy(need)) copied.add(need);
    });
    for (const need of await this.deliver([...copied], true)) {
      copied.delete(need);
      this.session.cache.drop(need.sha256);
    }

    const remote = needs.filter((need) => !copied.has(need));
    if (remote.length === 0) return;
    this.session.openBucket(header).warmUp(
      'download',
      sum(remote, ({ size }) => size),
    );
    await this.session.openStore(header, 'download').download(remote, {
      grown,
      open: (need, form) => this.partials.open(need, form),
      locate: (sha256) => this.copies.close(sha256),
      failed: (need, error) => this.fail(need, error),
      filled: async (filled) => {
        for (const need of await this.deliver(filled, false))
          this.fail(need, damaged('it does not match its SHA-256'));
      },
    });
  }

  private async takeLocalCopy(need: Need): Promise<boolean> {
    const { sha256, file } = need;
    const source = this.copies.exact(sha256);
    if (source === undefined) return false;
    try {
      const { cache } = this.session;
      if (!cache.isShared && source === cache.find(sha256)) move(source, file);
      else if (need.size > LARGE) await (need.hash = new GrowingFile(file)).copy(source);
      else await copyFile(source, file, constants.COPYFILE_FICLONE);
      return true;
    } catch {
      await need.hash?.finish();
      need.hash = undefined;
      return false;
    }
  }

  /** Puts assembled files in place if they have the right hash, and gives those that do not. */
  private async deliver(needs: Need[], local: boolean): Promise<Need[]> {
    const wrong: Need[] = [];
    for (const need of needs) if (need.plain) need.size = statSync(need.file).size;
    const others = await hashFiles(
      this.session.scheduler,
      needs.filter(({ hash }) => !hash),
    );
    for (const need of needs) {
      const hashed = others.get(need) ?? (await need.hash?.finish());
      need.hash = undefined;
      if (hashed instanceof S3lfsError || hashed?.sha256 !== need.sha256) {
        wrong.push(need);
      } else {
        this.session.cache.share(need.file, need.sha256);
        for (const [index, asset] of need.assets.entries()) {
          await this.attempt(asset, hashed.size, local || index > 0, () =>
            this.place(need, asset, index === need.assets.length - 1),
          );
        }
      }
      if (lstatIfExists(need.file)) remove(need.file);
    }
    return wrong;
  }

  private async place(
    { file, sha256 }: Need,
    { path, entry, disk }: Replaceable,
    isLast: boolean,
  ): Promise<void> {
    const staged = isLast ? file : `${file}.copy`;
    try {
      if (!isLast) await copyFile(file, staged, constants.COPYFILE_FICLONE);
      this.writer.place(path, staged, entry, disk);
      this.copies.add(sha256, path);
    } finally {
      if (!isLast) remove(staged);
    }
  }

  private async attempt(
    asset: Replaceable,
    size: number,
    reused: boolean,
    write: () => void | Promise<void>,
  ): Promise<void> {
    const progress = this.session.progress.download;
    try {
      await write();
      if (reused && asset.entry.size === undefined) progress.total += size;
      if (reused) progress.reuse(size);
      this.restored.push({ path: asset.path, size });
    } catch (error) {
      this.failures.push(toFailure(asset.path, error));
    }
  }

  private fail(need: Need, error: S3lfsError): void {
    // A rerun resumes from the partial file, unless the room that it takes is the problem.
    if (hasCode(error, 'disk-full')) remove(need.file);
    for (const { path } of need.assets) this.failures.push(toFailure(path, error));
  }
}

function grown(need: Need, length: number): void {
  if (need.size > LARGE) (need.hash ??= new GrowingFile(need.file)).advance(length);
}

/** Takes the assets' files out of the work tree, and gives the paths that now have none. */
export function removeFiles(session: Session, assets: Asset[], failures: Failure[]): string[] {
  const writer = new Writer(session.git, session.state, session.cache);
  return assets.flatMap(({ path, disk }) => {
    try {
      if (disk) writer.remove(path, disk);
      return path;
    } catch (error) {
      failures.push(toFailure(path, error));
      return [];
    }
  });
}
