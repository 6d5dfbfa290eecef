import { fileRule } from '../../git/ignore-rules.js';
import { pointerIn } from '../../git/lfs.js';
import { sameVersion } from '../../local/state.js';
import type { Entry } from '../../manifest/entry.js';
import type { Manifest } from '../../manifest/manifest.js';
import { contentOf, type Source } from '../../store/store.js';
import { awaitedLater, once } from '../../support/async.js';
import { groupBy, sum } from '../../support/collections.js';
import { changedWhileRead } from '../../support/errors.js';
import { lstatIfExists, signatureOf } from '../../support/files.js';
import { compareText } from '../../support/text.js';
import type { Filter } from '../../worktree/filter.js';
import { Conflicts } from '../assets/conflicts.js';
import { examine, look, type Asset, type Sighting } from '../assets/inspect.js';
import { keepHere, wantedHere } from '../assets/wanted.js';
import { lockedByOthers } from '../remote/lock-owners.js';
import { inWaves, upload } from '../remote/upload.js';
import { toFailure, type Failure, type Transferred } from '../session/events.js';
import type { Session } from '../session/session.js';
import { recordFiles, type FileChanges } from './record.js';
import { planTrack, type TrackOptions, type TrackPlan } from './track-plan.js';

export interface TrackResult extends Transferred {
  /** The paths whose entries were added or changed. */
  tracked: string[];
  /** The paths whose entries were dropped, because their files were deleted. */
  pruned: string[];
  unchanged: number;
}

interface Candidate extends Source {
  path: string;
  entry: Entry;
  signature: string;
}

/** `uploadPending` also sends the snapshots of unedited files. */
type Options = TrackOptions & { uploadPending?: boolean };

export async function trackWith(
  session: Session,
  manifest: Manifest,
  options: Options,
): Promise<TrackResult> {
  const { snapshots, scheduler, progress } = session;
  const { header, entries } = manifest;
  const isOffline = options.upload === false;
  const uploadPending = options.uploadPending && !isOffline;
  const plan = await planTrack(session, options, entries);
  const tracker = new Tracker(
    session,
    manifest,
    plan,
    { ...options, uploadPending },
    await wantedHere(session),
  );
  const sightings = look(session, plan.paths.sort(compareText), entries);
  const waves = tracker.waves(sightings);
  const settle = (candidate: Candidate, error?: Error) => tracker.settle(candidate, error);
  if (options.dryRun) {
    for await (const wave of waves) for (const candidate of wave) settle(candidate);
    return tracker.finish();
  }
  // A new file, or one of another size, has changed for certain, so the network can get ready while it is hashed.
  const certain = sum(sightings, ({ size, entry }) =>
    !entry || (entry.size !== undefined && entry.size !== size) ? size : 0,
  );
  if (!isOffline && certain > 0) session.openBucket(header).warmUp('upload', certain);
  try {
    await (isOffline
      ? snapshots.uploader(scheduler, progress.upload).upload(waves, settle)
      : upload(session, header, waves, settle));
  } finally {
    await recordFiles(session, tracker.changes);
  }
  const edited = [...tracker.changes.set].flatMap(([path, entry]) =>
    entry === entries.get(path) ? [] : path,
  );
  const existing = [...edited, ...tracker.changes.drop].filter((path) => entries.has(path));
  for (const { path, message, hint } of isOffline ? [] : await lockedByOthers(session, header, existing))
    session.emit({ type: 'warning', message: `${message}, so a push will be refused`, paths: [path], hint });
  const named = [...tracker.changes.rules.keys()];
  await keepHere(session, [...named, ...tracker.changes.set.keys()]);
  // A folder is no choice between the two sides of a merge.
  const chosen = named.filter((path) => plan.rules.get(path) === fileRule(path));
  if (named.length > 0 && chosen.length + edited.length > 0)
    await (await Conflicts.load(session.git)).settle([...chosen, ...edited]);
  return tracker.finish();
}

const LEFT_OUT = {
  stale: 'not recorded, because the manifest names a newer version',
  conflict: 'not recorded, because both the file and its entry have changed',
  neverHere: 'not pruned, because this version was never checked out here',
};
const WAY_ON = {
  stale: 'update them with `s3lfs checkout PATH`',
  conflict: 'keep yours with `s3lfs track PATH`, or take the other with `s3lfs checkout --force PATH`',
  neverHere: 'untrack them with `s3lfs remove PATH`',
};

class Tracker {
  readonly changes: FileChanges = { set: new Map(), drop: [], rules: new Map() };
  private readonly failures: Failure[] = [];
  private readonly left = { stale: [] as string[], conflict: [] as string[], neverHere: [] as string[] };
  private readonly byHash = once(() => groupBy(this.manifest.entries, ([, entry]) => entry.sha256));
  private readonly pending = once(() => this.session.snapshots.list());
  private unchanged = 0;
  private bytes = 0;

  constructor(
    private readonly session: Session,
    private readonly manifest: Manifest,
    private readonly plan: TrackPlan,
    private readonly options: Options,
    private readonly isWanted: Filter,
  ) {}

  async *waves(sightings: Sighting[]): AsyncGenerator<Candidate[]> {
    const progress = this.session.progress.upload;
    progress.total = sum(sightings, expectedBytes);
    const waves = inWaves(sightings);
    const expected = waves.map((wave) => sum(wave, expectedBytes));
    let next = examine(this.session, waves[0] ?? []);
    for (let index = 1; index <= waves.length; index++) {
      const assets = await next;
      next = awaitedLater(examine(this.session, waves[index] ?? []));
      const candidates = assets.flatMap((asset) => this.consider(asset) ?? []);
      progress.total += sum(candidates, ({ size }) => size) - (expected[index - 1] ?? 0);
      yield candidates;
    }
  }

  settle({ path, file, size, entry, signature }: Candidate, error?: Error): void {
    const stats = lstatIfExists(file);
    const problem = error ?? (stats && signatureOf(stats) === signature ? undefined : changedWhileRead());
    if (problem) return void this.failures.push(toFailure(path, problem));
    this.changes.set.set(path, entry);
    this.bytes += size;
    this.hide(path);
  }

  finish(): TrackResult {
    for (const why of ['stale', 'conflict', 'neverHere'] as const)
      this.session.tell('warning', this.left[why], LEFT_OUT[why], WAY_ON[why]);
    return {
      tracked: [...this.changes.set.keys()].sort(compareText),
      pruned: this.changes.drop,
      unchanged: this.unchanged,
      bytes: this.bytes,
      ...this.session.traffic('upload'),
      failures: this.failures,
    };
  }

  /** Gives the asset as a candidate if it should be uploaded, and otherwise deals with it. */
  private consider(asset: Asset): Candidate | undefined {
    const { path, file, entry, base, disk, state, problem } = asset;
    const { modified, all, pruneDeleted = all, uploadPending } = this.options;
    const named = this.plan.rules.has(path);
    if (problem) this.failures.push(toFailure(path, problem));
    else if (!disk) {
      // A file that was never checked out has not been deleted.
      if (entry && pruneDeleted && (base || this.isWanted(path)))
        (sameVersion(base, entry) ? this.changes.drop : this.left.neverHere).push(path);
    } else if (state === 'clean' && !(uploadPending && this.pending().has(disk.sha256))) {
      this.unchanged++;
      this.hide(path);
    } else if (state === 'stale' && (entry || !named)) {
      if (named) this.left.stale.push(path);
    } else if (state === 'conflict' && !named) this.left.conflict.push(path);
    else if (named || modified || all) {
      if (!pointerIn(file, disk.size)) return this.toCandidate(asset, disk);
      const message = 'the file is a Git LFS pointer, and not its content';
      this.failures.push({ path, code: 'not-found', message, hint: 'run `git lfs pull` first' });
    }
    return undefined;
  }

  private toCandidate(
    { path, file, entry: old, base, state }: Asset,
    disk: NonNullable<Asset['disk']>,
  ): Candidate {
    const { sha256, size, runs, stamp } = disk;
    const fresh =
      this.manifest.format === 1 ? { sha256, executable: false } : { sha256, size, executable: runs };
    const entry = state === 'clean' && old ? old : fresh;
    const twins =
      entry.size === undefined
        ? this.byHash()
            .get(sha256)
            ?.map(([twin]) => twin)
        : undefined;
    const previous = old ? contentOf(path, old) : base && { sha256: base.sha256, size };
    const { plain } = contentOf(
      path,
      entry,
      twins?.filter((twin) => twin !== path),
    );
    return { path, file, sha256, size, plain, previous, entry, signature: stamp.signature };
  }

  private hide(path: string): void {
    const rule = this.plan.rules.get(path);
    if (rule !== undefined) this.changes.rules.set(path, rule);
  }
}

/** What a file adds to the progress bar until it has been hashed. */
function expectedBytes({ size, sha256, entry }: Sighting): number {
  return entry && sha256 === entry.sha256 ? 0 : size;
}
