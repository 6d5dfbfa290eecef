import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Git } from '../../git/git.js';
import { type Entry, sameEntry } from '../../manifest/entry.js';
import { entriesAt } from '../../manifest/history.js';
import { entriesInIndex } from '../../manifest/stored-files.js';
import { isList, textIn } from '../../support/collections.js';
import { readJson, remove, writeAtomically } from '../../support/files.js';

// Git's index says what is staged, and not whether the user chose it. This notes the versions that they did choose.

function fileOf({ gitDir }: Git): string {
  return join(gitDir, 's3lfs', 'chosen.json');
}

/** The chosen assets that are still staged as they were, and not yet committed. While there are any, no other is taken. */
export async function stagedChoice(git: Git): Promise<Map<string, string | undefined>> {
  const saved = readJson(fileOf(git));
  const chosen = new Map(
    (isList(saved) ? saved : []).map((item) => [textIn(item, 'path'), textIn(item, 'sha256') || undefined]),
  );
  if (chosen.size === 0) return chosen;
  const [staged, committed] = await Promise.all([entriesInIndex(git), entriesAt(git, 'HEAD')]);
  return new Map(
    [...chosen].filter(
      ([path, sha256]) =>
        staged.get(path)?.sha256 === sha256 && !sameEntry(staged.get(path), committed.get(path)),
    ),
  );
}

/** Adds `paths`, as `entries` has them, to the choice. Even with none, it notes that this user picks what to commit. */
export async function noteChoice(
  git: Git,
  paths: string[] = [],
  entries = new Map<string, Entry>(),
): Promise<void> {
  const chosen = await stagedChoice(git);
  for (const path of paths) chosen.set(path, entries.get(path)?.sha256);
  writeAtomically(fileOf(git), JSON.stringify(Array.from(chosen, ([path, sha256]) => ({ path, sha256 }))));
}

/** Whether the user has picked what to commit, since a plain `git commit` last took every edit. */
export function isChoosing(git: Git): boolean {
  return existsSync(fileOf(git));
}

export function forgetChoice(git: Git): void {
  remove(fileOf(git));
}
