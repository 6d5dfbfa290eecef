/** What distinguishes one version of an asset from another. */
export interface Version {
  sha256: string;
  executable: boolean;
}

export interface Known {
  /** The version that this work tree last checked out or tracked. */
  base?: Version;
  /** The hash that the file had when it had this stat key. */
  seen?: { statKey: string; sha256: string };
  /** True when the user asked for an asset that the rules leave out, false when they evicted it. */
  override?: boolean;
  /** The last hash that was recorded here rather than checked out. Perhaps no commit names it. */
  own?: string;
  /** The size that its entry had, or null for an entry that has none. */
  ownSize?: number | null;
  /** The version that a command was about to put here. If it was killed, this may be the true base. */
  incoming?: Version;
  /** Whether s3lfs has made the file read-only. */
  isReadOnly?: true;
}

/** A path and what is known of it, as the state's file has them. They stay so in memory, where they take half the room. */
export type Row = readonly unknown[];

export function toRow(path: string, known: Known): Row {
  const { base, seen, override, own, incoming } = known;
  // Most hashes are the base's, which is left out to keep the file small.
  const short = (sha256: string | undefined) =>
    sha256 !== undefined && sha256 === base?.sha256 ? '' : sha256;
  const row = [
    path,
    toText(base),
    seen?.statKey,
    short(seen?.sha256),
    override,
    short(own),
    toText(incoming),
  ];
  if (own !== undefined && known.ownSize !== undefined) return [...row, known.isReadOnly, known.ownSize];
  return known.isReadOnly ? [...row, true] : row;
}

export function toKnown(row: Row = []): Known {
  const [, baseText, statKey, seen, , own, incoming, , ownSize] = row;
  const base = toVersion(baseText);
  const long = (sha256: unknown) => (typeof sha256 === 'string' ? sha256 || base?.sha256 : undefined);
  const sha256 = long(seen);
  return {
    base,
    seen: typeof statKey === 'string' && sha256 !== undefined ? { statKey, sha256 } : undefined,
    override: overrideIn(row),
    own: long(own),
    ownSize: typeof ownSize === 'number' || ownSize === null ? ownSize : undefined,
    incoming: toVersion(incoming),
    isReadOnly: isReadOnly(row) || undefined,
  };
}

export function hasBaseOrIncoming(row: Row): boolean {
  return typeof row[1] === 'string' || typeof row[6] === 'string';
}

export function baseIn(row: Row = []): Version | undefined {
  return toVersion(row[1]);
}

export function incomingIn(row: Row = []): Version | undefined {
  return toVersion(row[6]);
}

export function overrideIn(row: Row = []): boolean | undefined {
  return typeof row[4] === 'boolean' ? row[4] : undefined;
}

/** The file's hash, if it had this stat key when it was hashed. */
export function hashIn(row: Row = [], statKey: string): string | undefined {
  return row[2] === statKey && typeof row[3] === 'string' ? row[3] || baseIn(row)?.sha256 : undefined;
}

/** The version that was last recorded here, as its entry named it. */
export function recordedIn(row: Row): (Version & { size?: number }) | undefined {
  if (row[8] === undefined) return undefined;
  const { own, ownSize } = toKnown(row);
  return own === undefined ? undefined : { sha256: own, size: ownSize ?? undefined, executable: false };
}

export function isReadOnly(row: Row): boolean {
  return row[7] === true;
}

/** Text that differs whenever the base, the incoming or the recorded version, or the override does. */
export function summaryOf(row: Row): string {
  const parts = [row[1], row[6], row[4], row[5]];
  return hasBaseOrIncoming(row) || typeof row[4] === 'boolean' || typeof row[5] === 'string'
    ? [row[0], ...parts, ''].join('\0')
    : '';
}

function toText(version: Version | undefined): string | undefined {
  return version && version.sha256 + (version.executable ? 'x' : '');
}

function toVersion(text: unknown): Version | undefined {
  return typeof text === 'string'
    ? { sha256: text.endsWith('x') ? text.slice(0, -1) : text, executable: text.endsWith('x') }
    : undefined;
}
