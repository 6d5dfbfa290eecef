import { existsSync } from 'node:fs';
import type { Git } from '../../git/git.js';
import { fetchedToMerge } from '../../git/hooks/incoming.js';
import { ancestorsOf, fileRule } from '../../git/ignore-rules.js';
import { listIndex } from '../../git/index-files.js';
import { workTreeFile } from '../../local/files.js';
import { pathsOf } from '../../support/collections.js';
import { writeAtomically } from '../../support/files.js';
import { fileOf } from '../../worktree/path-guard.js';
import { pointerAt } from '../assets/left-pointers.js';

/** Whether the work tree has a file of Git LFS's, and not just its pointer. */
export function isWhole(git: Git, path: string): boolean {
  return existsSync(fileOf(git, path)) && !pointerAt(git, path);
}

/**
 * Before a pull into a clone that was made with no large files: has Git LFS leave the incoming files that are not here
 * as pointers. To skip all downloads would also put pointers in place of the user's own work, in a rebase or a stash.
 */
export async function leaveOutOfPull(git: Git): Promise<void> {
  const whole = pathsOf(await listIndex(git, [':(attr:filter=lfs)'])).filter((path) => isWhole(git, path));
  const here = new Set(whole.flatMap((path) => [...ancestorsOf(path), path]));
  const patterns = new Set([git.value('lfs.fetchexclude') ?? '']);
  for (const tip of fetchedToMerge(git.gitDir))
    for (const path of await git.list(['diff', '-z', '--name-only', '--no-renames', 'HEAD', tip, '--'])) {
      // Git LFS tries each pattern on each file, so a folder stands for its files. It parts patterns at commas.
      const place = [...ancestorsOf(path), path].find((each) => !here.has(each));
      if (place !== undefined) patterns.add(fileRule(place).replaceAll(',', '?'));
    }
  const value = [...patterns].filter(Boolean).join().replace(/["\\]/g, '\\$&');
  writeAtomically(workTreeFile(git, 'left-out.gitconfig'), `[lfs]\nfetchexclude = "${value}"\n`);
}
