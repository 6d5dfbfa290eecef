import { existsSync } from 'node:fs';
import { findCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { workTreeFile } from '../../local/files.js';
import { type Entry, sameEntry } from '../../manifest/entry.js';
import { entriesAt } from '../../manifest/history.js';
import { entriesInIndex } from '../../manifest/stored-files.js';
import { isList, isRecord, textIn } from '../../support/collections.js';
import { readJson, remove, writeAtomically } from '../../support/files.js';

// Git's index says what is staged, and not whether the user picked it. This notes what they did pick.

interface Picks {
  /** The hash of each version that was staged, or '' for a deletion. */
  versions: Map<string, string>;
  /** HEAD, when the user last showed in another way that they are picking. */
  head: string;
}

/** What is left of the picks: the versions that are still staged and not committed, and `head` if HEAD is still there. */
async function readPicks(git: Git): Promise<Picks> {
  const saved = readJson(workTreeFile(git, 'chosen.json'));
  const items = isRecord(saved) && isList(saved.versions) ? saved.versions : [];
  const versions = new Map(items.map((item) => [textIn(item, 'path'), textIn(item, 'sha256')]));
  if (versions.size > 0) {
    const [staged, committed] = await Promise.all([entriesInIndex(git), entriesAt(git, 'HEAD')]);
    for (const [path, sha256] of versions)
      if ((staged.get(path)?.sha256 ?? '') !== sha256 || sameEntry(staged.get(path), committed.get(path)))
        versions.delete(path);
  }
  const head = textIn(saved, 'head');
  return { versions, head: head !== '' && head === (await headOf(git)) ? head : '' };
}

async function headOf(git: Git): Promise<string> {
  return (await findCommit(git, 'HEAD')) ?? 'unborn';
}

/**
 * Adds `versions` to the picks. With `isPicking`, the next commit takes only what is staged, even if that is no asset.
 * With neither, it only notes that this user picks what to commit.
 */
export async function notePicks(
  git: Git,
  { versions = [], isPicking }: { versions?: [string, Entry | undefined][]; isPicking?: boolean } = {},
): Promise<void> {
  const picks = await readPicks(git);
  for (const [path, entry] of versions) picks.versions.set(path, entry?.sha256 ?? '');
  const head = isPicking ? await headOf(git) : picks.head;
  writeAtomically(
    workTreeFile(git, 'chosen.json'),
    JSON.stringify({ head, versions: Array.from(picks.versions, ([path, sha256]) => ({ path, sha256 })) }),
  );
}

/** Whether the user has picked what to commit, since a plain `git commit` last took every edit. */
export function picksCommits(git: Git): boolean {
  return existsSync(workTreeFile(git, 'chosen.json'));
}

export function forgetPicks(git: Git): void {
  remove(workTreeFile(git, 'chosen.json'));
}

/** Whether anything that the user has picked is still waiting to be committed. */
export async function hasPendingPicks(git: Git): Promise<boolean> {
  const { versions, head } = await readPicks(git);
  return versions.size > 0 || head !== '';
}
