import { mkdirSync, statSync, writeFileSync, type BigIntStats } from 'node:fs';
import { join } from 'node:path';
import { isList, isRecord } from '../support/collections.js';
import { readIfExists, signatureOf, writeAtomically } from '../support/files.js';
import { parseJson } from '../support/text.js';

/** What distinguishes one version of an asset from another. */
export interface Version {
  sha256: string;
  executable: boolean;
}

export function sameVersion(a: Version | undefined, b: Version | undefined): boolean {
  return a?.sha256 === b?.sha256 && a?.executable === b?.executable;
}

export function isExecutable(stats: BigIntStats): boolean {
  return (stats.mode & 0o100n) !== 0n;
}

interface Known {
  /** The version that this work tree last checked out or tracked. */
  base?: Version;
  /** The hash that the file had when it had this signature. */
  seen?: { signature: string; sha256: string };
  /** True when the user asked for an asset that the rules leave out, false when they evicted it. */
  choice?: boolean;
  /** The base was recorded here rather than checked out, so perhaps no commit names it. */
  isOwn?: boolean;
}

/** What this work tree knows of each path. Losing it costs only time, and some caution about edits. */
export class State {
  private readonly file: string;
  private known: Map<string, Known>;
  private changes: ((known: Map<string, Known>) => void)[] = [];

  constructor(private readonly folder: string) {
    this.file = join(folder, 'state.json');
    this.known = this.load();
  }

  get changed(): boolean {
    return this.changes.length > 0;
  }

  /** The paths that have a base. */
  paths(): string[] {
    return [...this.known].flatMap(([path, { base }]) => (base ? [path] : []));
  }

  base(path: string): Version | undefined {
    return this.known.get(path)?.base;
  }

  /** The file's hash, if it cannot have changed since it was taken. */
  hashOf(path: string, signature: string): string | undefined {
    const seen = this.known.get(path)?.seen;
    return seen?.signature === signature ? seen.sha256 : undefined;
  }

  setBase(path: string, { sha256, executable }: Version, isOwn = false): void {
    this.change((known) => known.set(path, { ...known.get(path), base: { sha256, executable }, isOwn }));
  }

  /** Sets a base that was deduced, unless another command has set one meanwhile. */
  deduceBase(path: string, { sha256, executable }: Version): void {
    const before = this.base(path);
    this.change((known) => {
      const current = known.get(path);
      if (sameVersion(current?.base, before)) known.set(path, { ...current, base: { sha256, executable } });
    });
  }

  /**
   * Remembers a hash, given the `stats` from before the file was read and a `now()` from before that. A write
   * in the same tick as the last one would leave the signature as it is, so such a file is hashed again.
   */
  setHash(path: string, sha256: string, stats: BigIntStats, readAfter = 0n): void {
    const settled = stats.mtimeNs < stats.ctimeNs || stats.ctimeNs < readAfter;
    const seen = settled ? { signature: signatureOf(stats), sha256 } : undefined;
    this.change((known) => known.set(path, { ...known.get(path), seen }));
  }

  /** Whether the file's executable bit is its base's. Windows has none. */
  hasBaseMode(path: string, stats: BigIntStats): boolean {
    return process.platform === 'win32' || isExecutable(stats) === this.base(path)?.executable;
  }

  isOwn(path: string): boolean {
    return this.known.get(path)?.isOwn ?? false;
  }

  choice(path: string): boolean | undefined {
    return this.known.get(path)?.choice;
  }

  choose(path: string, choice: boolean | undefined): void {
    if (choice !== this.choice(path)) this.change((known) => known.set(path, { ...known.get(path), choice }));
  }

  leaveOut(path: string): void {
    this.change((known) => known.set(path, { choice: false }));
  }

  /** For a file that has gone. The user's choice outlasts it, in case a switch of branch brings it back. */
  dropBase(path: string): void {
    const choice = this.choice(path);
    this.change((known) => (choice === undefined ? known.delete(path) : known.set(path, { choice })));
  }

  rename(from: string, to: string): void {
    const moved = { ...this.known.get(from) };
    this.change((known) => known.set(to, moved).delete(from));
  }

  forget(path: string): void {
    this.change((known) => known.delete(path));
  }

  /** The file system's idea of the time, or 0 when it cannot be written to. */
  now(): bigint {
    try {
      mkdirSync(this.folder, { recursive: true });
      writeFileSync(join(this.folder, 'clock'), '.');
      return statSync(join(this.folder, 'clock'), { bigint: true }).mtimeNs;
    } catch {
      return 0n;
    }
  }

  /** Applies this command's changes to the latest state. The caller holds the work tree's lock. */
  save(): void {
    if (!this.changed) return;
    this.known = this.load();
    for (const change of this.changes) change(this.known);
    const rows = Array.from(this.known, ([path, { base, seen, choice, isOwn }]) => {
      const seenHash = seen && seen.sha256 !== base?.sha256 ? seen.sha256 : '';
      return [
        path,
        base?.sha256 ?? '',
        base?.executable ? 1 : 0,
        seen?.signature ?? '',
        seenHash,
        choice,
        isOwn,
      ];
    });
    writeAtomically(this.file, JSON.stringify({ version: 1, rows }));
    this.changes = [];
  }

  private change(apply: (known: Map<string, Known>) => void): void {
    apply(this.known);
    this.changes.push(apply);
  }

  private load(): Map<string, Known> {
    const known = new Map<string, Known>();
    const saved = parseJson(readIfExists(this.file)?.toString() ?? '');
    if (!isRecord(saved) || saved.version !== 1 || !isList(saved.rows)) return known;
    for (const row of saved.rows) {
      const [path, base, executable, signature, seen, choice, isOwn] = isList(row) ? row : [];
      if (typeof path !== 'string' || typeof base !== 'string') continue;
      if (typeof signature !== 'string' || typeof seen !== 'string') continue;
      known.set(path, {
        base: base ? { sha256: base, executable: executable === 1 } : undefined,
        choice: typeof choice === 'boolean' ? choice : undefined,
        isOwn: isOwn === true,
        seen: signature ? { signature, sha256: seen || base } : undefined,
      });
    }
    return known;
  }
}
