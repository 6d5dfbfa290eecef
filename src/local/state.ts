import { accessSync, constants, statSync, type BigIntStats } from 'node:fs';
import { ifPossible } from '../support/errors.js';
import { ifExists, isExecutable, statKeyOf, writeAtomically } from '../support/files.js';
import { workTreeFile } from './files.js';
import type { Stamp } from './stamp.js';
import { StateFile, StateReplaced } from './state-file.js';
import {
  baseIn,
  hasBaseOrIncoming,
  hashIn,
  incomingIn,
  overrideIn,
  recordedIn,
  toKnown,
  toRow,
  type Known,
  type Row,
  type Version,
} from './state-rows.js';

export type { Version };

export function sameVersion(a: Version | undefined, b: Version | undefined): boolean {
  return a?.sha256 === b?.sha256 && a?.executable === b?.executable;
}

/** Gives what is known of a path from what was, or undefined to forget it. */
type Update = (known: Known) => Known | undefined;

/** What this work tree knows of each path. Without it, every edit looks like a conflict. */
export class State {
  private file?: StateFile;
  private changes: (() => void)[] = [];

  constructor(private readonly git: { gitDir: string }) {}

  get isUnreadable(): boolean {
    return !ifPossible(
      () => (ifExists(() => accessSync(workTreeFile(this.git, 'state.json'), constants.R_OK)), true),
    );
  }

  get changed(): boolean {
    return this.changes.length > 0;
  }

  /** The paths that have a base, or were about to get one. */
  paths(): string[] {
    const paths: string[] = [];
    this.rows().forEach((row, path) => hasBaseOrIncoming(row) && paths.push(path));
    return paths;
  }

  isAmongPaths(path: string): boolean {
    return hasBaseOrIncoming(this.row(path) ?? []);
  }

  pathsWithBase(sha256: string): string[] {
    const rows = [...this.reading((file) => file.rowsWith(sha256))];
    return rows.flatMap((row) => (baseIn(row)?.sha256 === sha256 ? (row[0] as string) : []));
  }

  /** The paths of which anything is known. */
  allPaths(): string[] {
    return [...this.rows().keys()];
  }

  /** Names the last whole writing of a large state, and gives the paths whose rows may have changed since. */
  since(): { id: string; recent?: string[] } {
    return this.reading((file) => ({ id: file.id, recent: file.recentPaths() }));
  }

  /** The paths of that writing, in order. They end early if another has replaced it, which `since` then shows. */
  *savedPaths(first?: string, last?: string): Generator<string, undefined> {
    try {
      yield* this.reading((file) => file.savedPaths(first, last));
    } catch (error) {
      if (!(error instanceof StateReplaced)) throw error;
      this.reload();
    }
  }

  /** Whether `version` is the base, with no other on its way, and the user has not asked to be rid of it. */
  isSettledAt(path: string, version: Version): boolean {
    const row = this.row(path);
    return sameVersion(baseIn(row), version) && !incomingIn(row) && overrideIn(row) !== false;
  }

  base(path: string): Version | undefined {
    return baseIn(this.row(path));
  }

  /** The one test for "unchanged": the file's hash, if its size, times and inode are as they were when it was hashed. */
  hashIfUnchanged(path: string, stats: BigIntStats): string | undefined {
    return stats.isFile() ? hashIn(this.row(path), statKeyOf(stats)) : undefined;
  }

  /** Whether the file is unchanged, and is its base. `withMode` counts the executable bit. */
  isUnedited(path: string, stats: BigIntStats | undefined, withMode: boolean): boolean {
    const base = this.base(path);
    if (!base || !stats || this.hashIfUnchanged(path, stats) !== base.sha256) return false;
    return !withMode || isExecutable(stats) === base.executable;
  }

  /** The file's stat key when it was last hashed. */
  lastStatKey(path: string): string | undefined {
    return this.known(path).seen?.statKey;
  }

  setBase(path: string, version: Version): void {
    this.setBases(new Map([[path, version]]));
  }

  /** With `areOwn`, they were recorded here rather than checked out. `versions` must not change afterwards. */
  setBases(versions: ReadonlyMap<string, Version & { size?: number }>, areOwn = false): void {
    if (versions.size === 0) return;
    this.remember(() => {
      for (const [path, base] of versions)
        this.update(path, (known) => ({
          ...known,
          base,
          incoming: undefined,
          ...(areOwn && { own: base.sha256, ownSize: base.size ?? null }),
        }));
    });
  }

  expect(path: string, { sha256, executable }: Version): void {
    this.change(path, (known) => ({ ...known, incoming: { sha256, executable } }));
  }

  /** For a version that was expected, and is not coming. */
  cancelIncoming(path: string): void {
    if (this.incoming(path)) this.change(path, (known) => ({ ...known, incoming: undefined }));
  }

  incoming(path: string): Version | undefined {
    return incomingIn(this.row(path));
  }

  /** Sets a base that was deduced, unless another command has changed what it was deduced from. */
  deduceBase(path: string, version: Version | undefined): void {
    const base = version && { sha256: version.sha256, executable: version.executable };
    const [before, expected] = [this.base(path), this.incoming(path)];
    this.change(path, (known) =>
      sameVersion(known.base, before) && sameVersion(known.incoming, expected)
        ? { ...known, base, incoming: undefined }
        : known,
    );
  }

  /**
   * Remembers a hash, given the stamp from before the file was read and a `now()` from before that. A write
   * in the same tick as the last one would leave the stat key as it is, so such a file is hashed again.
   */
  setHash(path: string, sha256: string, { statKey, racyTick }: Stamp, readAfter = 0n): void {
    const seen = racyTick === undefined || racyTick < readAfter ? { statKey, sha256 } : undefined;
    this.change(path, (known) => ({ ...known, seen }));
  }

  /** For a file that turned out to have changed, though its stat key has not. */
  forgetHash(path: string): void {
    this.change(path, (known) => ({ ...known, seen: undefined }));
  }

  isOwn(path: string, sha256: string): boolean {
    return this.known(path).own === sha256;
  }

  /** The last version that was recorded here. */
  recorded(path: string): (Version & { size?: number }) | undefined {
    return recordedIn(this.row(path) ?? []);
  }

  forgetRecorded(path: string): void {
    this.change(path, (known) => ({ ...known, own: undefined }));
  }

  isReadOnly(path: string): boolean {
    return this.known(path).isReadOnly === true;
  }

  hasReadOnly(): boolean {
    return this.reading((file) => file.hasReadOnly);
  }

  setReadOnly(path: string, value: boolean): void {
    if (value !== this.isReadOnly(path))
      this.change(path, (known) => ({ ...known, isReadOnly: value || undefined }));
  }

  override(path: string): boolean | undefined {
    return this.known(path).override;
  }

  setOverride(path: string, override: boolean | undefined): void {
    if (override !== this.override(path)) this.change(path, (known) => ({ ...known, override }));
  }

  leaveOut(path: string): void {
    this.change(path, ({ own, ownSize }) => ({ override: false, own, ownSize }));
  }

  /** For a file that has gone. The rest outlasts it, in case a switch of branch brings it back. */
  dropBase(path: string): void {
    const { override, own, ownSize } = this.known(path);
    this.change(path, () => ((override ?? own) === undefined ? undefined : { override, own, ownSize }));
  }

  rename(from: string, to: string): void {
    const source = this.known(from);
    const moved = { ...source, seen: this.known(to).seen ?? source.seen };
    this.change(to, () => moved);
    this.forget(from);
  }

  forget(path: string): void {
    this.change(path, () => undefined);
  }

  /** The file system's idea of the time, or 0 when it cannot be written to. */
  now(): bigint {
    const clock = workTreeFile(this.git, 'clock');
    return ifPossible(() => (writeAtomically(clock, '.'), statSync(clock, { bigint: true }).mtimeNs)) ?? 0n;
  }

  /** Takes in what other commands have saved. */
  refresh(): void {
    if (this.file?.isOutdated) this.reload();
  }

  /** Text that differs whenever a base or an override does. */
  summary(): string {
    return this.reading((file) => file.bases) || String(Math.random());
  }

  /** Applies this command's changes to the latest state. The caller holds the work tree's lock. */
  save(): void {
    if (!this.changed) return;
    this.refresh();
    this.reading((file) => file.save());
    this.changes = [];
  }

  /** Forgets this command's changes. */
  discard(): void {
    [this.file, this.changes] = [undefined, []];
  }

  /** Like `save`, as one whole writing. Gives its id, if the state is large. */
  compact(): string | undefined {
    this.refresh();
    if (!this.reading((file) => file.isLarge)) return undefined;
    if (this.since().recent?.length !== 0) this.reading((file) => file.save(true));
    this.changes = [];
    const { id, recent } = this.since();
    return recent && id;
  }

  private reading<T>(read: (file: StateFile) => T): T {
    for (;;) {
      try {
        return read((this.file ??= new StateFile(this.git)));
      } catch (error) {
        if (!(error instanceof StateReplaced)) throw error;
        this.reload();
      }
    }
  }

  private reload(): void {
    this.file = new StateFile(this.git);
    for (const change of this.changes) change();
  }

  private rows(): Map<string, Row> {
    return this.reading((file) => file.all());
  }

  private row(path: string): Row | undefined {
    return this.reading((file) => file.get(path));
  }

  private known(path: string): Known {
    return toKnown(this.row(path));
  }

  private change(path: string, update: Update): void {
    this.remember(() => this.update(path, update));
  }

  /** Makes a change, and keeps it to be made again on what another command has saved. */
  private remember(change: () => void): void {
    // If the state is read again meanwhile, what has been done of this change must be done again.
    this.changes.push(change);
    change();
  }

  private update(path: string, update: Update): void {
    const known = update(this.known(path));
    this.reading((file) => file.set(path, known && toRow(path, known)));
  }
}
