export const ASSETS = 'assets/';

/** Goes before a key. No repository writes `old-assets/`, so one whose prefix is `trash` inside ours is safe. */
export const TRASH = 'trash/old-';

export function assetKey(sha256: string, path: string): string {
  return `${ASSETS}${sha256}/${path}`;
}

/** `name` is the content's hash. `path` lacks any `.gz`, which may yet be part of the file's own name. */
export function parseAssetKey(key: string): { name: string; path: string; inTrash: boolean } | undefined {
  const [, name, path = ''] =
    /^assets\/([0-9a-f]{64})\/(.+?)(\.gz)?(\.chunk\d+)?$/s.exec(outOfTrash(key)) ?? [];
  return name === undefined ? undefined : { name, path, inTrash: key.startsWith(TRASH) };
}

/** Whether a path that `parseAssetKey` gave is that of any of these files. */
export function isPathAmong(files: Set<string>, path: string): boolean {
  return files.has(path) || files.has(`${path}.gz`);
}

export function outOfTrash(key: string): string {
  return key.startsWith(TRASH) ? key.slice(TRASH.length) : key;
}
