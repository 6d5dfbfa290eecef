import { accessSync, constants, statSync } from 'node:fs';
import { join } from 'node:path';
import { isList, isRecord } from '../support/collections.js';
import { ifPossible } from '../support/errors.js';
import {
  ifExists,
  lstatIfExists,
  readJson,
  signatureOf,
  writeAtomically,
  writeDurably,
} from '../support/files.js';
import type { Stamp } from './stamp.js';

/** What distinguishes one version of an asset from another. */
export interface Version {
  sha256: string;
  executable: boolean;
}

export function sameVersion(a: Version | undefined, b: Version | undefined): boolean {
  return a?.sha256 === b?.sha256 && a?.executable === b?.executable;
}

interface Known {
  /** The version that this work tree last checked out or tracked. */
  base?: Version;
  /** The hash that the file had when it had this signature. */
  seen?: { signature: string; sha256: string };
  /** True when the user asked for an asset that the rules leave out, false when they evicted it. */
  choice?: boolean;
  /** The last hash that was recorded here rather than checked out. Perhaps no commit names it. */
  own?: string;
  /** The version that a command was about to put here. If it was killed, this may be the true base. */
  incoming?: Version;
  /** Whether s3lfs has made the file read-only. */
  isGuarded?: true;
}

/** What this work tree knows of each path. Losing it costs only time, and some caution about edits. */
export class State {
  private readonly file: string;
  private known: Map<string, Known>;
  /** The file's signature when it was read. */
  private loaded?: string;
  private changes: ((known: Map<string, Known>) => void)[] = [];

  constructor(private readonly folder: string) {
    this.file = join(folder, 'state.json');
    this.known = this.load();
  }

  get isUnreadable(): boolean {
    return !ifPossible(() => (ifExists(() => accessSync(this.file, constants.R_OK)), true));
  }

  get changed(): boolean {
    return this.changes.length > 0;
  }

  /** The paths that have a base, or were about to get one. */
  paths(): string[] {
    const paths: string[] = [];
    this.known.forEach(({ base, incoming }, path) => (base ?? incoming) && paths.push(path));
    return paths;
  }

  base(path: string): Version | undefined {
    return this.known.get(path)?.base;
  }

  /** The file's hash, if it cannot have changed since it was taken. */
  hashOf(path: string, signature: string): string | undefined {
    const seen = this.known.get(path)?.seen;
    return seen?.signature === signature ? seen.sha256 : undefined;
  }

  /** The file's signature when it was last hashed. */
  lastSignature(path: string): string | undefined {
    return this.known.get(path)?.seen?.signature;
  }

  setBase(path: string, { sha256, executable }: Version, isOwn = false): void {
    this.change((known) => {
      const { own, ...rest } = known.get(path) ?? {};
      known.set(path, {
        ...rest,
        base: { sha256, executable },
        incoming: undefined,
        own: isOwn ? sha256 : own,
      });
    });
  }

  expect(path: string, { sha256, executable }: Version): void {
    this.change((known) => known.set(path, { ...known.get(path), incoming: { sha256, executable } }));
  }

  incoming(path: string): Version | undefined {
    return this.known.get(path)?.incoming;
  }

  /** Sets a base that was deduced, unless another command has set one meanwhile. */
  deduceBase(path: string, version: Version | undefined): void {
    const base = version && { sha256: version.sha256, executable: version.executable };
    const before = this.base(path);
    this.change((known) => {
      const current = known.get(path);
      if (sameVersion(current?.base, before)) known.set(path, { ...current, base, incoming: undefined });
    });
  }

  /**
   * Remembers a hash, given the stamp from before the file was read and a `now()` from before that. A write
   * in the same tick as the last one would leave the signature as it is, so such a file is hashed again.
   */
  setHash(path: string, sha256: string, { signature, racyTick }: Stamp, readAfter = 0n): void {
    const seen = racyTick === undefined || racyTick < readAfter ? { signature, sha256 } : undefined;
    this.change((known) => known.set(path, { ...known.get(path), seen }));
  }

  /** For a file that turned out to have changed, though its signature has not. */
  forgetHash(path: string): void {
    this.change((known) => known.set(path, { ...known.get(path), seen: undefined }));
  }

  /** Whether the file's executable bit is its base's. Windows has none. */
  hasBaseMode(path: string, { executable }: Stamp): boolean {
    return process.platform === 'win32' || executable === this.base(path)?.executable;
  }

  isOwn(path: string, sha256: string): boolean {
    return this.known.get(path)?.own === sha256;
  }

  isGuarded(path: string): boolean {
    return this.known.get(path)?.isGuarded === true;
  }

  setGuarded(path: string, isGuarded: boolean): void {
    if (isGuarded !== this.isGuarded(path))
      this.change((known) => known.set(path, { ...known.get(path), isGuarded: isGuarded || undefined }));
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

  /** For a file that has gone. The rest outlasts it, in case a switch of branch brings it back. */
  dropBase(path: string): void {
    const { choice, own } = this.known.get(path) ?? {};
    this.change((known) =>
      (choice ?? own) === undefined ? known.delete(path) : known.set(path, { choice, own }),
    );
  }

  rename(from: string, to: string): void {
    const source = this.known.get(from);
    const moved = { ...source, seen: this.known.get(to)?.seen ?? source?.seen };
    this.change((known) => known.set(to, moved).delete(from));
  }

  forget(path: string): void {
    this.change((known) => known.delete(path));
  }

  /** The file system's idea of the time, or 0 when it cannot be written to. */
  now(): bigint {
    const clock = join(this.folder, 'clock');
    return ifPossible(() => (writeAtomically(clock, '.'), statSync(clock, { bigint: true }).mtimeNs)) ?? 0n;
  }

  /** Takes in what other commands have saved. */
  refresh(): void {
    if (this.loaded === this.signature()) return;
    this.known = this.load();
    for (const change of this.changes) change(this.known);
  }

  /** Text that differs whenever a base or a choice does. */
  summary(): string {
    const rows: string[] = [];
    this.known.forEach(({ base, incoming, choice }, path) => {
      if (base ?? incoming ?? choice !== undefined)
        rows.push(path, toText(base) ?? '', toText(incoming) ?? '', String(choice));
    });
    return rows.join('\0');
  }

  /** Applies this command's changes to the latest state. The caller holds the work tree's lock. */
  save(): void {
    if (!this.changed) return;
    this.refresh();
    const rows = Array.from(this.known, ([path, { base, seen, choice, own, incoming, isGuarded }]) => {
      // Most hashes are the base's, which is left out to keep the file small.
      const short = (sha256: string | undefined) =>
        sha256 !== undefined && sha256 === base?.sha256 ? '' : sha256;
      const row = [
        path,
        toText(base),
        seen?.signature,
        short(seen?.sha256),
        choice,
        short(own),
        toText(incoming),
      ];
      return isGuarded ? [...row, true] : row;
    });
    writeDurably(this.file, JSON.stringify({ version: 1, rows }));
    this.changes = [];
  }

  private change(apply: (known: Map<string, Known>) => void): void {
    apply(this.known);
    this.changes.push(apply);
  }

  private signature(): string | undefined {
    const stats = ifPossible(() => lstatIfExists(this.file));
    return stats && signatureOf(stats);
  }

  private load(): Map<string, Known> {
    this.loaded = this.signature();
    const known = new Map<string, Known>();
    const saved = readJson(this.file);
    if (!isRecord(saved) || saved.version !== 1 || !isList(saved.rows)) return known;
    for (const row of saved.rows) {
      const [path, baseText, signature, seen, choice, own, incoming, isGuarded] = isList(row) ? row : [];
      if (typeof path !== 'string') continue;
      const base = toVersion(baseText);
      const long = (sha256: unknown) => (typeof sha256 === 'string' ? sha256 || base?.sha256 : undefined);
      const sha256 = long(seen);
      known.set(path, {
        base,
        seen: typeof signature === 'string' && sha256 !== undefined ? { signature, sha256 } : undefined,
        choice: typeof choice === 'boolean' ? choice : undefined,
        own: long(own),
        incoming: toVersion(incoming),
        isGuarded: isGuarded === true || undefined,
      });
    }
    return known;
  }
}

function toText(version: Version | undefined): string | undefined {
  return version && version.sha256 + (version.executable ? 'x' : '');
}

function toVersion(text: unknown): Version | undefined {
  return typeof text === 'string'
    ? { sha256: text.endsWith('x') ? text.slice(0, -1) : text, executable: text.endsWith('x') }
    : undefined;
}
