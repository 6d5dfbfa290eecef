import { commitsAmong } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { pushedFromHere } from '../../git/remote-tips.js';
import { listCommits } from '../../git/whole-history.js';
import { cloneFile } from '../../local/files.js';
import { readLines } from '../../local/notes.js';
import { idsOf } from '../../support/collections.js';
import { ifPossible } from '../../support/errors.js';
import { writeAtomically } from '../../support/files.js';

/** A tip that is forgotten only costs a longer check. */
const MAX_TIPS = 200;

const fileOf = (git: Git) => cloneFile(git, 'checked-tips');

const readTips = (git: Git) => readLines(fileOf(git)).filter((line) => /^[0-9a-f]+$/.test(line));

/** Notes that the push guard has passed the Git LFS objects of `tips`. */
export function noteChecked(git: Git, tips: string[]): void {
  if (tips.length === 0) return;
  const all = [...new Set([...tips, ...readTips(git)])];
  ifPossible(() => writeAtomically(fileOf(git), all.slice(0, MAX_TIPS).join('\n')));
}

/**
 * The commits of `tip` that this clone may have pushed past the guard, as with `--no-verify`, as a range. Git LFS keeps no
 * list of what it has yet to upload, and takes all that a remote names for stored.
 */
export async function uncheckedCommits(git: Git, tip: string): Promise<string[]> {
  const [pushed, checked] = [await pushedFromHere(git), readTips(git)];
  if (pushed.size === 0) return [];
  const unlessChecked = ['--not', ...(await commitsAmong(git, checked))];
  const tips = idsOf(await listCommits(git, [tip, ...unlessChecked])).filter((id) => pushed.has(id));
  return tips.length === 0 ? [] : [...tips, ...unlessChecked];
}
