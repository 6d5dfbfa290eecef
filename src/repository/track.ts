import type { Entry } from '../manifest/entry.js';
import { readManifest } from '../manifest/manifest-file.js';
import type { Source } from '../store/store.js';
import { awaitedLater } from '../support/async.js';
import { batches, sum } from '../support/collections.js';
import { changedWhileRead } from '../support/errors.js';
import { lstatIfExists, signatureOf } from '../support/files.js';
import { compareText } from '../support/text.js';
import { MiB } from '../support/units.js';
import { FILE_WEIGHT } from '../transfer/hash-files.js';
import { sameVersion } from '../worktree/state.js';
import { judge, look, type Asset, type Sighting } from './assets.js';
import { toFailure, type Failure, type Transferred } from './events.js';
import type { Manifest } from '../manifest/manifest.js';
import { Conflicts } from './conflicts.js';
import type { Filter } from '../worktree/filter.js';
import { keepHere, wantedHere } from './sparse.js';
import { record, type Changes } from './record.js';
import { Session, type Context } from './session.js';
import { planTrack, type TrackOptions, type TrackPlan } from './track-plan.js';

export interface TrackResult extends Transferred {
  /** The paths whose entries were added or changed. */
  tracked: string[];
  /** The paths whose entries were dropped, because their files were deleted. */
  pruned: string[];
  unchanged: number;
}

/** Files are hashed a wave ahead of the upload. */
export const WAVE_WEIGHT = 256 * MiB;

interface Candidate extends Source {
  path: string;
  entry: Entry;
  signature: string;
}

export function track(context: Context, options: TrackOptions): Promise<TrackResult> {
  const manifest = readManifest(context.git.root);
  return Session.run(context, manifest.header, (session) =>
    trackWith(session, manifest, { ...options, uploadPending: true }),
  );
}

/** `uploadPending` also sends the snapshots of unedited files. */
type Options = TrackOptions & { uploadPending?: boolean };

export async function trackWith(
  session: Session,
  { header, entries }: Manifest,
  options: Options,
): Promise<TrackResult> {
  const { snapshots, scheduler, progress, cache } = session;
  const { dryRun, upload = true } = options;
  const uploadPending = options.uploadPending && upload;
  const plan = await planTrack(session, options, entries);
  const tracker = new Tracker(session, plan, { ...options, uploadPending }, await wantedHere(session));
  const waves = tracker.waves(look(session, plan.paths.sort(compareText), entries));
  if (dryRun) {
    for await (const wave of waves) for (const candidate of wave) tracker.settle(candidate);
    return tracker.finish();
  }
  const store = upload ? session.openStore(header, 'upload') : snapshots.uploader(scheduler, progress.upload);
  try {
    await store.upload(waves, (candidate, error) => {
      if (upload && !error) snapshots.release(candidate.sha256, cache);
      tracker.settle(candidate, error);
    });
  } finally {
    await record(session, tracker.changes);
  }
  const named = [...tracker.changes.hide.keys()];
  await keepHere(session, [...named, ...tracker.changes.set.keys()]);
  if (named.length > 0) await (await Conflicts.load(session.git)).settle(named);
  return tracker.finish();
}

class Tracker {
  readonly changes: Changes = { set: new Map(), drop: [], hide: new Map() };
  private readonly failures: Failure[] = [];
  private readonly left = { stale: [] as string[], conflict: [] as string[], neverHere: [] as string[] };
  private unchanged = 0;

  constructor(
    private readonly session: Session,
    private readonly plan: TrackPlan,
    private readonly options: Options,
    private readonly isWanted: Filter,
  ) {}

  async *waves(sightings: Sighting[]): AsyncGenerator<Candidate[]> {
    const progress = this.session.progress.upload;
    progress.total = sum(sightings, expectedBytes);
    const waves = batches(sightings, WAVE_WEIGHT, ({ size }) => size + FILE_WEIGHT);
    const expected = waves.map((wave) => sum(wave, expectedBytes));
    let next = judge(this.session, waves[0] ?? []);
    for (let index = 1; index <= waves.length; index++) {
      const assets = await next;
      next = awaitedLater(judge(this.session, waves[index] ?? []));
      const candidates = assets.flatMap((asset) => this.consider(asset) ?? []);
      progress.total += sum(candidates, ({ size }) => size) - (expected[index - 1] ?? 0);
      yield candidates;
    }
  }

  settle({ path, file, entry, signature }: Candidate, error?: Error): void {
    const stats = lstatIfExists(file);
    const problem = error ?? (stats && signatureOf(stats) === signature ? undefined : changedWhileRead());
    if (problem) return void this.failures.push(toFailure(path, problem));
    this.changes.set.set(path, entry);
    this.hide(path);
  }

  finish(): TrackResult {
    const warn = (paths: string[], message: string, hint: string) => {
      if (paths.length > 0) this.session.emit({ type: 'warning', message, paths, hint });
    };
    const { stale, conflict, neverHere } = this.left;
    warn(
      stale,
      'not recorded, because the manifest names a newer version',
      'update them with `s3lfs checkout PATH`',
    );
    warn(
      conflict,
      'not recorded, because both the file and its entry have changed',
      'keep yours with `s3lfs track PATH`, or take the other with `s3lfs checkout --force PATH`',
    );
    warn(
      neverHere,
      'not pruned, because this version was never checked out here',
      'untrack them with `s3lfs remove PATH`',
    );
    return {
      tracked: [...this.changes.set.keys()].sort(compareText),
      pruned: this.changes.drop,
      unchanged: this.unchanged,
      bytes: sum(this.changes.set.values(), ({ size }) => size),
      reusedBytes: this.session.progress.upload.reused,
      transferredBytes: this.session.moved.sent,
      failures: this.failures,
    };
  }

  /** Gives the asset as a candidate if it should be uploaded, and otherwise deals with it. */
  private consider({ path, file, entry, base, disk, state, problem }: Asset): Candidate | undefined {
    const { modified, all, pruneDeleted = all, uploadPending } = this.options;
    const named = this.plan.rules.has(path);
    if (problem) this.failures.push(toFailure(path, problem));
    else if (!disk) {
      // A file that was never checked out has not been deleted.
      if (entry && pruneDeleted && (base || this.isWanted(path)))
        (sameVersion(base, entry) ? this.changes.drop : this.left.neverHere).push(path);
    } else if (state === 'clean' && !(uploadPending && this.session.snapshots.find(disk.sha256))) {
      this.unchanged++;
      this.hide(path);
    } else if (state === 'stale' && (entry || !named)) {
      if (named) this.left.stale.push(path);
    } else if (state === 'conflict' && !named) this.left.conflict.push(path);
    else if (named || modified || all) {
      const { sha256, size, executable, stats } = disk;
      const previous = entry ?? (base && { sha256: base.sha256, size });
      return {
        path,
        file,
        sha256,
        size,
        previous,
        entry: { sha256, size, executable },
        signature: signatureOf(stats),
      };
    }
    return undefined;
  }

  private hide(path: string): void {
    const rule = this.plan.rules.get(path);
    if (rule !== undefined) this.changes.hide.set(path, rule);
  }
}

/** What a file adds to the progress bar until it has been hashed. */
function expectedBytes({ size, sha256, entry }: Sighting): number {
  return entry && sha256 === entry.sha256 ? 0 : size;
}
