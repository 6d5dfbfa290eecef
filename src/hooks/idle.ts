import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Git } from '../git/git.js';
import { pushedRange } from '../git/hook-names.js';
import { IGNORE_FILE } from '../git/ignore-rules.js';
import { isCommitting } from '../git/in-progress.js';
import { splitNul } from '../git/nul.js';
import { listIfExists, lstatIfExists, readIfExists } from '../support/files.js';
import { findHiddenFiles } from '../worktree/hidden-files.js';
import { isManifestPath, MANIFEST_FILE, MANIFEST_PATHS } from '../worktree/own-files.js';
import { stampOf } from '../local/stamp.js';
import { State } from '../local/state.js';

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
export async function isIdle(call: HookCall): Promise<boolean> {
  const isOrdinary = !process.env.GIT_DIR && existsSync(join('.git', 'objects'));
  const folders = isOrdinary ? [] : (await run(['rev-parse', '--git-dir', '--git-common-dir'])).split('\n');
  const [gitDir = '.git', commonDir = '.git'] = folders;
  const git = { root: process.cwd(), gitDir: resolve(gitDir), commonDir: resolve(commonDir), run };
  const state = new State(join(git.gitDir, 's3lfs'));
  if (call.name === 'pre-commit') return hasNoEdits(state) && isReadyToCommit(git, state);
  if (call.name === 'pre-push') return hasNoEdits(state) && isReadyToPush(git, call);
  return isInStep(git, state, call);
}

type Place = Pick<Git, 'root' | 'gitDir' | 'commonDir' | 'run'>;

function run(args: string[]): Promise<string> {
  return Promise.resolve(
    execFileSync('git', ['--no-literal-pathspecs', ...args], {
      encoding: 'utf8',
      maxBuffer: Infinity,
      stdio: 'pipe',
    }),
  );
}

function hasNoEdits(state: State): boolean {
  return state.paths().every((path) => {
    const stats = lstatIfExists(path);
    const stamp = stats && stampOf(stats);
    return (
      stamp &&
      state.hashOf(path, stamp.signature) === state.base(path)?.sha256 &&
      state.hasBaseMode(path, stamp)
    );
  });
}

async function isReadyToCommit(git: Place, state: State): Promise<boolean> {
  const manifest = readIfExists(MANIFEST_FILE);
  const isKnown = (path: string) => state.base(path) !== undefined;
  const needsWork = (line: string) => {
    const path = line.slice(3);
    if (isManifestPath(path) || path === IGNORE_FILE) return line[1] !== ' ';
    return !/^[ ?D]/.test(line) && (isKnown(path) || manifest?.includes(path) === true);
  };
  const status = '--no-optional-locks status -z --no-renames --untracked-files=normal --ignore-submodules';
  if (splitNul(await run(status.split(' '))).some(needsWork)) return false;
  return (await findHiddenFiles(git, isKnown)).length === 0;
}

async function isReadyToPush({ commonDir }: Place, { input, args }: HookCall): Promise<boolean> {
  const { range } = pushedRange(input, args[0]);
  if (range.length === 0) return true;
  if (listIfExists(join(commonDir, 's3lfs', 'pending')).some((name) => name !== 'partial')) return false;
  return (await run(['rev-list', '-1', '--full-history', ...range, '--', ...MANIFEST_PATHS])) === '';
}

async function isInStep(git: Place, state: State, { gitPid }: HookCall): Promise<boolean> {
  if (isCommitting(git.gitDir, gitPid)) return true;
  // It loads node:crypto, which the other hooks can do without.
  const { SyncMark } = await import('../local/sync-mark.js');
  const mark = new SyncMark(git).read();
  if (!mark.complete) return gitPid !== undefined && mark.gitPid === gitPid;
  return state.paths().every((path) => existsSync(path));
}
