import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pushedRange } from '../../git/hook-names.js';
import { IGNORE_FILE } from '../../git/ignore-rules.js';
import { isCommitting } from '../../git/in-progress.js';
import { splitNul } from '../../git/nul.js';
import { listIfExists, lstatIfExists, readIfExists, signatureOf } from '../../support/files.js';
import { isSha256 } from '../../support/hash.js';
import { findHiddenFiles } from '../../worktree/ignore-file.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';
import { State } from '../../worktree/state.js';
import { SyncMark } from '../../worktree/sync-mark.js';

export interface HookCall {
  name: string;
  args: string[];
  input: string;
  gitPid?: string;
}

/**
 * Whether a hook surely has nothing to do. Most hooks have not, and they must not slow git down, so this
 * loads neither the YAML parser, nor simple-git, nor the rest of the program. When in doubt it says no.
 */
export async function isIdle({ name, args, input, gitPid }: HookCall): Promise<boolean> {
  const run = (command: string[]) =>
    execFileSync('git', command, { encoding: 'utf8', maxBuffer: Infinity, stdio: 'pipe' });
  const [gitDir = '', commonDir = ''] = run(['rev-parse', '--git-dir', '--git-common-dir'])
    .split('\n', 2)
    .map((folder) => resolve(folder));
  const git = {
    root: process.cwd(),
    gitDir,
    commonDir,
    run: (command: string[]) => Promise.resolve(run(command)),
  };
  const state = new State(join(gitDir, 's3lfs'));
  const isUnedited = (path: string) => {
    const stats = lstatIfExists(path);
    return (
      stats !== undefined &&
      state.hashOf(path, signatureOf(stats)) === state.base(path)?.sha256 &&
      state.hasBaseMode(path, stats)
    );
  };

  if (name === 'pre-push') {
    const { range } = pushedRange(input, args[0]);
    if (range.length === 0) return input.trim() !== '' || state.paths().every(isUnedited);
    if (listIfExists(join(commonDir, 's3lfs', 'pending')).some(isSha256) || !state.paths().every(isUnedited))
      return false;
    return run(['rev-list', '-1', '--full-history', ...range, '--', MANIFEST_FILE]) === '';
  }
  if (name === 'pre-commit') {
    if (!state.paths().every(isUnedited)) return false;
    const manifest = readIfExists(MANIFEST_FILE);
    const concernsUs = (line: string) => {
      const path = line.slice(3);
      if (path === MANIFEST_FILE || path === IGNORE_FILE) return line[1] !== ' ';
      return !/^[ ?D]/.test(line) && (state.base(path) !== undefined || manifest?.includes(path) === true);
    };
    const status = [
      '--no-optional-locks',
      'status',
      '-z',
      '--no-renames',
      '--untracked-files=normal',
      '--ignore-submodules',
    ];
    if (splitNul(run(status)).some(concernsUs)) return false;
    return (await findHiddenFiles(git, (path) => state.base(path) !== undefined)).length === 0;
  }
  if (isCommitting(gitDir, gitPid)) return true;
  const mark = new SyncMark(git).read();
  if (!mark.complete) return gitPid !== undefined && mark.gitPid === gitPid;
  return state.paths().every((path) => existsSync(path));
}
