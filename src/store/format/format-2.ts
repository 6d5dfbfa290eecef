// The names of all that s3lfs keeps under a prefix.

export const RECIPES = 'recipes/';
export const BUNDLES = 'bundles/';
export const PACKS = 'packs/';
export const ASSETS = 'assets/';
export const LOCKS = 'locks/';
export const HANDOVERS = 'handovers/';
/** What has been purged, by hash. */
export const TOMBSTONES = 'tombstones/';
/** The recipes of content that is being purged, which say which bytes are left to erase. */
export const PURGED = 'purged/';

/** Goes before a key. No repository writes `old-recipes/`, so one whose prefix is `trash` inside ours is safe. */
export const TRASH = 'trash/old-';

export function packKey(pack: string): string {
  return PACKS + pack;
}

export function assetKey(sha256: string, path: string): string {
  return `${ASSETS}${sha256}/${path}`;
}

/** Whether an object holds the bytes of assets, and not the small records that lead to them. */
export function holdsContent(key: string): boolean {
  const kind = parseKey(key)?.kind;
  return kind === 'pack' || kind === 'asset';
}

export interface KeyParts {
  kind: 'recipe' | 'bundle' | 'pack' | 'asset' | 'purged';
  /** The content's hash, or the object's id. */
  name: string;
  inTrash: boolean;
}

const PATTERNS = [
  ['recipe', /^recipes\/([0-9a-f]{64})$/],
  ['bundle', /^bundles\/([0-9a-f]{32})$/],
  ['pack', /^packs\/([0-9a-f]{32})$/],
  ['asset', /^assets\/([0-9a-f]{64})\/./],
  ['purged', /^purged\/([0-9a-f]{32})$/],
] as const;

/** Undefined for any key that is not content or a record of it. */
export function parseKey(key: string): KeyParts | undefined {
  const inTrash = key.startsWith(TRASH);
  for (const [kind, pattern] of PATTERNS) {
    const name = pattern.exec(outOfTrash(key))?.[1];
    if (name !== undefined) return kind === 'pack' && inTrash ? undefined : { kind, name, inTrash };
  }
  return undefined;
}

export function outOfTrash(key: string): string {
  return key.startsWith(TRASH) ? key.slice(TRASH.length) : key;
}
