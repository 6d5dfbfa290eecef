import type { Git } from './git.js';
import { SUBMODULE_MODE } from './index-files.js';
import { literally } from './pathspecs.js';

/** A path at which HEAD, the index and the disk do not all agree. */
export interface StatusLine {
  path: string;
  /** Its blob in HEAD, if it is there. */
  committed?: string;
  isInIndex: boolean;
  isOnDisk: boolean;
  /** Whether the index differs from HEAD, and the disk from the index. */
  isStaged: boolean;
  isUnstaged: boolean;
  isUnmerged: boolean;
  isSubmodule: boolean;
}

export interface StatusOptions {
  /** Look at these alone, and at no untracked file. The result may have others too. */
  among?: string[];
  /** Let git save what it learns of files' times. It locks the index for that, which can fail another git command. */
  refreshes?: boolean;
}

const LINE = /^(?:1 (..) \S+ \d+ (\d+) (\d+) (\w+) \w+|u .. \S+ \d+ \d+ \d+ (\d+) \w+ (\w+) \w+|\?) (.*)$/s;

export async function gitStatus(git: Git, { among, refreshes }: StatusOptions = {}): Promise<StatusLine[]> {
  const args = ['status', '-z', '--porcelain=v2', '--no-renames', '--ignore-submodules=dirty'];
  const scope = among ? ['--untracked-files=no', '--', ...literally(among)] : ['--untracked-files=all'];
  const readOnly = () => git.list(['--no-optional-locks', ...args, ...scope]);
  const lines = new Map<string, StatusLine>();
  // On a full disk, git fails if it tries to save.
  for (const text of await (refreshes ? git.list([...args, ...scope]).catch(readOnly) : readOnly())) {
    const [, letters, indexMode, diskMode, inHead, unmergedMode, ours, path] = LINE.exec(text) ?? [];
    // A nested repository is listed as a folder.
    if (path === undefined || path.endsWith('/')) continue;
    // A file that was taken out of the index is listed again, as untracked.
    const earlier = lines.get(path);
    const committed = [inHead ?? ours].find(isThere) ?? earlier?.committed;
    lines.set(path, {
      path,
      committed,
      isInIndex: isThere(indexMode) || ours !== undefined,
      isOnDisk: isThere(diskMode ?? unmergedMode ?? '1'),
      isStaged: letters ? !letters.startsWith('.') : earlier !== undefined,
      isUnstaged: !letters?.endsWith('.'),
      isUnmerged: ours !== undefined,
      isSubmodule: indexMode === SUBMODULE_MODE,
    });
  }
  return [...lines.values()];
}

/** Git writes zeros for the mode or the id of what is absent. */
function isThere(field = ''): boolean {
  return /[^0]/.test(field);
}
