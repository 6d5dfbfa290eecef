import { readdirSync } from 'node:fs';
import { join, posix, relative, sep } from 'node:path';
import { matchedBy } from '../../clone/assets/select.js';
import { removeEmptyParents } from '../../clone/files/writer.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { Git } from '../../git/git.js';
import { atOrUnder, fixedPartOf } from '../../git/ignore-rules.js';
import { groupBy } from '../../support/collections.js';
import { ifPossible } from '../../support/errors.js';
import { lstatIfExists, remove } from '../../support/files.js';
import { compareText } from '../../support/text.js';
import { isFolderSetting, isOwnPath, NEARBY_FOLDER } from '../../worktree/own-files.js';
import { isRepository, PathGuard } from '../../worktree/path-guard.js';
import type { Selector } from '../../worktree/selector.js';

/** The files in an output folder that the arguments reach, and that are not `known`. It follows no link, and enters no repository. */
export function findExtraFiles(place: Git, selectors: Selector[], known: string[]): string[] {
  const { root } = place;
  const found = new Set<string>();
  const visit = (folder: string) => {
    for (const entry of ifPossible(() => readdirSync(join(root, folder), { withFileTypes: true })) ?? []) {
      const path = posix.join(folder, entry.name);
      if ((isOwnPath(path) && !isFolderSetting(path)) || entry.name.startsWith(NEARBY_FOLDER)) continue;
      if (!entry.isDirectory()) found.add(path);
      else if (!isRepository(join(root, path))) visit(path);
    }
  };
  for (const { path, patterns } of selectors)
    for (const start of patterns?.map((pattern) => fixedPartOf(`/${pattern}`).path) ?? [path])
      if (start === '' || !new PathGuard(place).problem(`${start}/any`)) visit(start);

  // On macOS and Windows, a file can be a known one under another spelling.
  const spellings = groupBy(known, (path) => path.normalize().toLowerCase());
  const inodeOf = (path: string) => ifPossible(() => lstatIfExists(join(root, path))?.ino);
  const isKnown = (path: string) =>
    spellings
      .get(path.normalize().toLowerCase())
      ?.some((other) => other === path || inodeOf(other) === inodeOf(path));
  return [...found]
    .filter(matchedBy(selectors))
    .filter((path) => !isKnown(path))
    .sort(compareText);
}

/** What git tracks in a folder, if that lies in a work tree. */
export async function trackedIn(folder: string): Promise<string[]> {
  const git = await Git.open(folder, { isOther: true }).catch(() => undefined);
  const place = relative(git?.root ?? folder, folder).replaceAll(sep, '/');
  const paths = (await git?.list(['ls-files', '-z'])) ?? [];
  return paths.filter(atOrUnder([place])).map((path) => posix.relative(place, path));
}

export function deleteExtraFiles({ root }: Git, paths: string[]): Failure[] {
  return paths.flatMap((path) => {
    try {
      remove(join(root, path));
      removeEmptyParents(root, join(root, path));
      return [];
    } catch (error) {
      return toFailure(path, error);
    }
  });
}
