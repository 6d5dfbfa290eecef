import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, posix, resolve } from 'node:path';
import { isLikelyLocked } from '../clone/locks/likely-locked.js';
import { parsePush } from '../git/hooks/hook-names.js';
import { incomingFiles, isPulling } from '../git/hooks/incoming.js';
import { intentOfGit, isS3lfsInCharge } from '../git/hooks/intent.js';
import { ancestorsOf, IGNORE_FILE } from '../git/ignore-rules.js';
import { isCommitting } from '../git/in-progress.js';
import { splitNul } from '../git/nul.js';
import { hasDeclined } from '../local/declined.js';
import { cloneFile, WORK_TREE_FILES, workTreeFile } from '../local/files.js';
import { StatIndex } from '../local/stat-index.js';
import { State } from '../local/state.js';
import { once } from '../support/async.js';
import { listIfExists, lstatIfExists, readIfExists, readText } from '../support/files.js';
import { platform } from '../support/platform.js';
import { MiB } from '../support/units.js';
import { findHidden } from '../worktree/hidden-files.js';
import { readRules } from '../worktree/ignore-file.js';
import { CONFIG_FILE, isManifestPath, MANIFEST_FILE } from '../worktree/own-files.js';
import { folded } from '../worktree/spelling.js';
import type { HookCall, HookPlace } from './call.js';
import { LockableMark } from './lockable-mark.js';

/**
 * Whether a hook surely has nothing to do. Most hooks have not, and they must not slow git down, so this
 * loads neither the YAML parser, nor simple-git, nor the rest of the program. When in doubt it says no.
 */
export async function isIdle(call: HookCall): Promise<boolean> {
  if (call.args[0] === 'pushed') return false;

  if (
    isS3lfsInCharge(process.cwd()) &&
    /^(pre-commit|post-(?!merge).*)$/.test(call.name) &&
    !isBeforeOverwrite(call)
  )
    return true;
  const isOrdinary = !process.env.GIT_DIR && existsSync(join('.git', 'objects'));
  const folders = isOrdinary ? [] : (await run(['rev-parse', '--git-dir', '--git-common-dir'])).split('\n');
  const [gitDir = '.git', commonDir = '.git'] = folders;
  const git = { root: process.cwd(), gitDir: resolve(gitDir), commonDir: resolve(commonDir), run };
  const state = new State(git);
  // Husky's set-up leaves out the hooks that it has no stubs for.
  if (existsSync(join('.husky', '_', 'h')) && !existsSync(join('.husky', '_', 'reference-transaction')))
    return false;
  const mayRepair = call.name === 'pre-commit' || call.name === 'post-merge';
  if (mayRepair && existsSync(workTreeFile(git, 'unmended'))) return false;
  const hasNote = (name: keyof typeof WORK_TREE_FILES) => existsSync(workTreeFile(git, name));
  if (call.name === 'pre-commit' && (hasNote('before-reset') || hasNote('before-pull.json'))) return false;
  if (call.name === 'pre-commit') return (await hasNoEdits(git, state)) && isReadyToCommit(git, state);
  if (call.name === 'pre-push') return (await isReadyToPush(git, state, call)) && hasNoEdits(git, state);
  if (isPullWithLocks(git, call) || isLightPull(git, call)) return false;
  if (isBeforeOverwrite(call))
    return (
      (call.name === 'reference-transaction' || (await hasNoEdits(git, state))) &&
      (await filesInTheWay(git, call)).length === 0
    );
  if (call.args[0] === 'stash') return intentOfGit() !== 'stash' || hasNoEdits(git, state);
  if (isCommitting(git.gitDir, call.gitPid)) return true;
  return !(await new LockableMark(git, state).isDue(call)) && isInSync(git, state, call);
}

/** Whether a plain `git pull` is about to merge or rebase, in a clone that has had a lock which may be broken. */
export function isPullWithLocks(git: HookPlace, call: HookCall): boolean {
  const isPull = isPulling() && !isS3lfsInCharge(git.root);
  if (!isPull || !isBeforeOverwrite(call) || !existsSync(cloneFile(git, 'clone-id'))) return false;
  const id = readText(cloneFile(git, 'clone-id'));
  return (['locks.json', 'broken-locks.json'] as const).some((name) =>
    readText(cloneFile(git, name)).includes(id),
  );
}

/** Whether a pull is about to merge or rebase, in a clone that was made without Git LFS's files. */
export function isLightPull(git: HookPlace, call: HookCall): boolean {
  return isPulling() && isBeforeOverwrite(call) && hasDeclined(git) && existsSync('.lfsconfig');
}

function run(args: string[]): Promise<string> {
  return Promise.resolve(
    execFileSync('git', ['--no-literal-pathspecs', ...args], {
      encoding: 'utf8',
      maxBuffer: Infinity,
      stdio: 'pipe',
    }),
  );
}

async function hasNoEdits(git: HookPlace, state: State): Promise<boolean> {
  return (await suspectsOf(git, state)).every((path) => isUnedited(state, path));
}

async function suspectsOf(git: HookPlace, state: State): Promise<string[]> {
  const suspects = await (await StatIndex.open(git, state))?.suspects();
  return suspects?.filter((path) => state.isAmongPaths(path)) ?? state.paths();
}

function isUnedited(state: State, path: string): boolean {
  return state.isUnedited(path, lstatIfExists(path), platform.hasModes);
}

/** Whether git is about to write files, and would not spare an ignored one. */
export function isBeforeOverwrite({ name, args }: HookCall): boolean {
  return name === 'reference-transaction' || name === 'pre-rebase' || args[0] === 'sparse-checkout';
}

/** What is on disk where a merge or a rebase is about to write a file of git's, or its folder. */
export async function filesInTheWay(git: HookPlace, { name, args }: HookCall): Promise<string[]> {
  const incoming = await incomingFiles(git, name === 'pre-rebase' ? args : undefined);
  const exists = (path: string) => lstatIfExists(join(git.root, path));
  const folders = [...new Set(incoming.flatMap(ancestorsOf))];
  return [...incoming.filter(exists), ...folders.filter((folder) => exists(folder)?.isFile())];
}

async function isReadyToCommit(git: HookPlace, state: State): Promise<boolean> {
  const manifest = readIfExists(MANIFEST_FILE);
  const isKnown = (path: string) => state.base(path) !== undefined;
  const alike = once(() => new Set(state.paths().map((path) => folded(path))));
  const needsWork = (line: string) => {
    const path = line.slice(3);
    if (line.startsWith('T') || isManifestPath(path) || path === IGNORE_FILE || path === CONFIG_FILE)
      return true;
    if (line.startsWith('A') && alike().has(folded(path))) return true;
    return !/^[ ?D]/.test(line) && (isKnown(path) || manifest?.includes(path) === true);
  };
  const status = '--no-optional-locks status -z --no-renames --untracked-files=normal --ignore-submodules';
  const lines = splitNul(await run(status.split(' ')));
  if (lines.some(needsWork) || mayConcernAssets(git, lines)) return false;
  if (lines.some(isStaged) && (await usesLocks(git, state))) return false;
  const { files, forGit } = await findHidden(git, isKnown, {
    listBeyond: (await StatIndex.open(git, state))?.listerBeyond(isKnown),
  });
  return files.length + forGit.length === 0;
}

async function usesLocks(git: HookPlace, state: State): Promise<boolean> {
  return existsSync(cloneFile(git, 'locks.json')) || new LockableMark(git, state).isInUse();
}

/** Only the remote's own word counts, so a new branch is never ready. */
async function isReadyToPush(git: HookPlace, state: State, { input }: HookCall): Promise<boolean> {
  const updates = parsePush(input);
  if (updates.length === 0) return true;
  if (listIfExists(cloneFile(git, 'pending')).some((name) => /^[0-9a-f]{64}$/.test(name))) return false;
  // The manifest says nothing of what Git LFS's pointers need.
  if ((await keepsPointers()) || (await usesLocks(git, state))) return false;
  for (const { tip, former } of updates) {
    if (former === undefined) return false;
    const args = 'log -z -m --format= --name-only --no-renames --no-follow --no-show-signature'.split(' ');
    const paths = new Set(splitNul(await run([...args, `${former}...${tip}`, '--'])));
    if ([...paths].some((path) => isManifestPath(path) || isLikelyLocked(git.root, path))) return false;
  }
  return true;
}

async function keepsPointers(): Promise<boolean> {
  if (readIfExists('.lfsconfig')?.includes('s3lfs')) return true;
  return /^lfs\.(url|standalonetransferagent)=.*s3lfs/m.test(await run(['config', '--list']));
}

const isStaged = (line: string) => !/^[ ?]/.test(line);

/** Whether a staged file may belong in the bucket, or be parted from its sidecar. `lines` are those of `git status`. */
function mayConcernAssets(git: HookPlace, lines: string[]): boolean {
  const pathsIn = (some: string[]) => some.map((line) => line.slice(3));
  const [staged, unstaged] = [
    pathsIn(lines.filter(isStaged)),
    pathsIn(lines.filter((line) => line[1] !== ' ')),
  ];
  if (staged.some((path) => (lstatIfExists(path)?.size ?? 0) >= MiB)) return true;
  const rules = readRules(git).join('\n').toLowerCase();
  const added = pathsIn(lines.filter((line) => line.startsWith('A')));
  if (added.some((path) => rules.includes(`*${posix.extname(path).toLowerCase() || '\0'}`))) return true;
  // A file that has moved may lie in a new folder, which is listed as a whole.
  if (unstaged.length > 0 && lines.some((line) => line.startsWith('D'))) return true;
  const stemsOf = (path: string) =>
    Array.from(path.matchAll(/\.(?=[^/]*$)/g), ({ index }) => path.slice(0, index));
  const [owners, others] = [
    new Set(staged.flatMap((path) => [path, ...ancestorsOf(path)])),
    new Set(unstaged),
  ];
  return (
    unstaged.flatMap(stemsOf).some((stem) => owners.has(stem)) ||
    staged.flatMap(stemsOf).some((stem) => others.has(stem))
  );
}

export async function isInSync(git: HookPlace, state: State, { name, gitPid }: HookCall): Promise<boolean> {
  // The mark needs node:crypto, which the other hooks can do without.
  const { SyncMark } = await import('../local/sync-mark.js');
  const mark = new SyncMark(git, state).read();
  if (!mark.complete) return gitPid !== undefined && mark.gitPid === gitPid;
  // This merge's own hook has looked at every file since it wrote its last.
  if (name === 'post-merge' && gitPid !== undefined && mark.gitPid === gitPid) return true;
  const touched = (await suspectsOf(git, state)).filter((path) => !isUnedited(state, path));
  if (touched.length === 0) return true;
  // The user may expect these edits to go, and must hear that they stayed.
  if (!['other', 'inner'].includes(intentOfGit())) return false;
  // Git overwrites an asset when it gets a file of that name.
  const inGit = new Set(splitNul(await run(['ls-files', '-z'])));
  return touched.every((path) => existsSync(path) && !inGit.has(path));
}
