import { pointerIn } from '../../git/lfs/pointers.js';
import { sameVersion } from '../../local/state.js';
import { entryFor, type Entry } from '../../manifest/entry.js';
import type { Manifest } from '../../manifest/manifest.js';
import { contentOf, type Source } from '../../store/index.js';
import { once } from '../../support/async.js';
import { getOrSet, groupBy } from '../../support/collections.js';
import { changedWhileRead } from '../../support/errors.js';
import { lstatIfExists, statKeyOf } from '../../support/files.js';
import { compareText } from '../../support/text.js';
import type { Filter } from '../../worktree/filter.js';
import { CHOOSE_FILE, CHOOSE_SIDE } from '../assets/conflicts.js';
import type { Asset } from '../assets/inspect.js';
import { UNKNOWN } from '../assets/judge.js';
import { possiblyChanged } from '../assets/unsettled.js';
import { toFailure, type Failure, type Transferred } from '../session/events.js';
import type { Session } from '../session/session.js';
import type { FileChanges } from './record.js';
import type { TrackOptions, TrackPlan } from './track-plan.js';

export interface TrackResult extends Transferred {
  /** The paths whose entries were added or changed. */
  tracked: string[];
  /** The paths whose entries were dropped, because their files were deleted. */
  pruned: string[];
  unchanged: number;
}

export interface Candidate extends Source {
  path: string;
  entry: Entry;
  statKey: string;
}

/** `uploadPending` also sends the snapshots of unedited files. */
export type Options = TrackOptions & { uploadPending?: boolean };

/** Why a file is left as it is, and the way on. */
const REASONS = {
  stale: ['not added, because they are out of date', 'update them with `s3lfs sync`'],
  conflict: ['not added, because a newer version has met your edit', CHOOSE_FILE],
  unknown: [
    "not added, because nothing shows that the file was made from this branch's version",
    CHOOSE_FILE,
  ],
  merging: ['not added, because both sides of the merge changed them', CHOOSE_SIDE],
  purged: [
    'not added, because their content was purged',
    'delete them, or store one again with `s3lfs track --allow-purged PATH`',
  ],
  neverHere: [
    'not pruned, because this version was never checked out here',
    'untrack them with `s3lfs rm PATH`',
  ],
} as const;

/** Decides which files a `track` records, and gathers the outcome. */
export class Tracker {
  readonly changes: FileChanges = { set: new Map(), drop: [], rules: new Map() };
  readonly failures: Failure[] = [];
  /** The named files that are, or become, what their entries name. */
  readonly kept = new Set<string>();
  private readonly left = new Map<keyof typeof REASONS, string[]>();
  private readonly byHash = once(() => groupBy(this.manifest.entries, ([, entry]) => entry.sha256));
  private readonly pending = once(() => this.session.snapshots.list());
  /** Named files that were not made from the versions that they replace. */
  private readonly overriding: string[] = [];
  private unchanged = 0;
  private bytes = 0;

  constructor(
    private readonly session: Session,
    private readonly manifest: Manifest,
    private readonly plan: TrackPlan,
    private readonly options: Options,
    private readonly isWanted: Filter,
    /** The paths with an open merge conflict. */
    private readonly merging: Set<string>,
  ) {}

  /** Deals with the files that are surely as their entries name them, and gives the other paths. */
  async passOverClean(paths: string[]): Promise<string[]> {
    const { entries } = this.manifest;
    const open = new Set(await possiblyChanged(this.session, paths, entries));
    return paths.filter((path) => {
      if (open.has(path) || this.merging.has(path) || this.isToBeSent(entries.get(path)?.sha256 ?? ''))
        return true;
      this.unchanged++;
      this.keep(path);
      return false;
    });
  }

  /** Whether an edit of this path is for this run to record. */
  mayTake(path: string): boolean {
    const { modified, all } = this.options;
    return this.plan.rules.has(path) || modified === true || all === true;
  }

  settle({ path, file, size, entry, statKey }: Candidate, error?: Error): void {
    const stats = lstatIfExists(file);
    const problem = error ?? (stats && statKeyOf(stats) === statKey ? undefined : changedWhileRead());
    if (problem) return void this.failures.push(toFailure(path, problem));
    this.changes.set.set(path, entry);
    this.bytes += size;
    this.keep(path);
  }

  finish(): TrackResult {
    for (const [why, paths] of this.left) {
      const [message, hint] = REASONS[why];
      this.session.warn(paths, message, hint);
    }
    this.session.note(
      this.overriding.filter((path) => this.changes.set.has(path)),
      'your file replaces a version that it was not made from',
      '`s3lfs log PATH` lists the versions',
    );
    return {
      tracked: [...this.changes.set.keys()].sort(compareText),
      pruned: this.changes.drop,
      unchanged: this.unchanged,
      bytes: this.bytes,
      ...this.session.traffic('upload'),
      failures: [...this.plan.failures, ...this.failures],
    };
  }

  /** Gives the asset as a candidate if it should be uploaded, and otherwise deals with it. */
  consider(asset: Asset): Candidate | undefined {
    const { path, file, entry, base, disk, state, problem } = asset;
    const [isReached, isNamed] = [this.plan.rules.has(path), this.plan.named.has(path)];
    const leave = (why: keyof typeof REASONS) => getOrSet(this.left, why, () => []).push(path);
    if (problem) this.failures.push(toFailure(path, problem));
    else if (this.merging.has(path) && !isNamed) leave('merging');
    else if (!disk) {
      // A file that was never checked out has not been deleted.
      if (!entry || !this.plan.prunes(path) || !(base ?? this.isWanted(path))) return undefined;
      if (sameVersion(base, entry)) this.changes.drop.push(path);
      else leave('neverHere');
    } else if (state === 'clean' && !this.isToBeSent(disk.sha256)) {
      this.unchanged++;
      this.keep(path);
    } else if (state === 'stale' && (entry || !isNamed)) {
      if (isReached) leave('stale');
    } else if (state === 'conflict' && !isNamed) leave(sameVersion(base, UNKNOWN) ? 'unknown' : 'conflict');
    else if (!entry && !isNamed && this.wasPurged(disk.sha256)) leave('purged');
    else if (this.mayTake(path)) {
      if (state === 'conflict' && entry) this.overriding.push(path);
      if (!pointerIn(file, disk.size)) return this.toCandidate(asset, disk);
      const message = 'the file is a Git LFS pointer, and not its content';
      this.failures.push({ path, code: 'not-found', message, hint: 'run `git lfs pull` first' });
    }
    return undefined;
  }

  private toCandidate(
    { path, file, entry: old, base, state, readChecksum }: Asset,
    disk: NonNullable<Asset['disk']>,
  ): Candidate {
    const { sha256, size, runs, stamp } = disk;
    const entry =
      state === 'clean' && old ? old : entryFor(this.manifest.format, { sha256, size, executable: runs });
    const others = (entry.size === undefined ? this.byHash().get(sha256) : undefined) ?? [];
    const twins = others.flatMap(([twin]) => (twin === path ? [] : twin));
    const previous = old ? contentOf(path, old) : base && { sha256: base.sha256, size };
    const { plain } = contentOf(path, entry, twins);
    return { path, file, sha256, size, plain, previous, readChecksum, entry, statKey: stamp.statKey };
  }

  private wasPurged(sha256: string): boolean {
    const { settings, purgedHere } = this.session;
    return !settings.allowPurged && purgedHere.list().has(sha256);
  }

  private isToBeSent(sha256: string): boolean {
    return this.options.uploadPending === true && this.pending().has(sha256);
  }

  private keep(path: string): void {
    if (this.plan.named.has(path)) this.kept.add(path);
    const rule = this.plan.rules.get(path);
    if (rule !== undefined) this.changes.rules.set(path, rule);
  }
}
