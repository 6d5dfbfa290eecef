import type { NamedVersion } from '../../clone/history/versions.js';
import { atOrUnder } from '../../git/ignore-rules.js';
import type { Inventory } from '../../store/index.js';
import { getOrSet } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';

export interface FolderUsage {
  /** A folder, or a file that was named. The root is `.`. */
  path: string;
  versions: number;
  /** What all its versions need in the bucket. */
  storedBytes: number;
  /** The part of that which nothing outside it needs. */
  exclusiveBytes: number;
}

/** No path has this name. */
const REST = '/';

/** Each of `places`, and after it the folders directly in it, largest first. The root is the empty path. */
export function usageByFolder(
  inventory: Inventory,
  versions: NamedVersion[],
  places: string[],
): FolderUsage[] {
  const measure = (groupOf: (path: string) => string): FolderUsage[] => {
    const groups = new Map<string, Set<string>>();
    for (const { sha256, paths } of versions)
      for (const path of paths) getOrSet(groups, groupOf(path), () => new Set()).add(sha256);
    return [...inventory.bytesOf(groups)]
      .flatMap(([path, bytes]) =>
        path === REST ? [] : { path, versions: groups.get(path)?.size ?? 0, ...bytes },
      )
      .sort((a, b) => b.storedBytes - a.storedBytes);
  };
  return places.flatMap((place) => {
    const [isInside, start] = [atOrUnder([place]), place && `${place}/`];
    const whole = measure((path) => (isInside(path) ? place || '.' : REST));
    if (whole.length === 0 && place !== '')
      throw misuse(
        `no commit has a large file at ${place}`,
        'give a file or a folder; `s3lfs usage` lists the top ones',
      );
    const folderOf = (path: string) => {
      const end = path.startsWith(start) ? path.indexOf('/', start.length) : -1;
      return end < 0 ? REST : path.slice(0, end);
    };
    return [...whole, ...measure(folderOf)];
  });
}
