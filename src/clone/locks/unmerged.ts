import { commitsAmong } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { defaultBranches } from '../../git/lfs/server-url.js';
import { remotesOf } from '../../git/whole-history.js';
import type { Handover } from '../../store/index.js';
import { getOrSet, setOrDelete } from '../../support/collections.js';
import { byPath } from '../../support/text.js';
import { fileRevisions } from '../history/file-changes.js';
import { RemoteStore } from '../session/remote-store.js';
import { WorkTree } from '../session/work-tree.js';
import { findLockable } from './lockable.js';
import { lastChanges } from './unpushed.js';

/** A file that nobody else can lock until the branch with its last holder's version is merged. */
export interface UnmergedFile {
  path: string;
  /** Who made that version, and in which commit. */
  name: string;
  commit: string;
  /** A remote's branch that has it, such as `origin/feat`, if this clone knows one. */
  branch?: string;
}

/** The handovers of `paths`, in the scope of the branch that is checked out. */
export async function readHandovers(remote: RemoteStore, paths: string[]) {
  const [store, handovers] = [remote.store(), new Map<string, Handover>()];
  const { current } = await remote.workTree.lockScopes();
  const errors = await remote.scheduler.each(paths, async (path) => {
    setOrDelete(handovers, path, await store.handovers.find(path, current));
  });
  return { handovers, errors };
}

/** Those of `handovers` whose version is not in the history of `tips`, nor only on branches that are meant to differ. */
export async function findUnmerged(
  workTree: WorkTree,
  handovers: Map<string, Handover>,
  tips: string[],
): Promise<UnmergedFile[]> {
  const { git } = workTree;
  const scopes = await workTree.lockScopes();
  const files: UnmergedFile[] = [];
  const byCommit = new Map<string, Promise<string[]>>();
  for (const [path, { name, commit }] of await notInHistory(git, handovers, tips)) {
    const branches = await getOrSet(byCommit, commit, () => branchesWith(git, commit));
    const own = branches.filter((each) => scopes.ofTracking(each) === scopes.current);
    // A hotfix that was pushed under its own name is in no scope on the remote.
    const [branch] = own.length > 0 || scopes.current === undefined ? own : branches;
    if (branch !== undefined || branches.length === 0) files.push({ path, name, commit, branch });
  }
  return files.sort(byPath);
}

/** The lockable files whose last handover is on a branch that has yet to be merged into this scope's own. */
export async function listUnmerged(remote: RemoteStore): Promise<UnmergedFile[]> {
  const { workTree } = remote;
  const { git } = workTree;
  const { current } = await workTree.lockScopes();
  const names =
    current === undefined
      ? defaultBranches(git)
      : remotesOf(git).map((name) => `refs/remotes/${name}/${current}`);
  const tips = await commitsAmong(git, names);
  if (tips.length === 0) return [];
  const changed = await lastChanges(git, ['--remotes', '--not', ...tips]);
  const { handovers } = await readHandovers(remote, [...(await findLockable(workTree, [...changed.keys()]))]);
  return findUnmerged(workTree, handovers, tips);
}

/** A rebase or a squash gives another commit, so the content counts, unless it is from before the handover. */
async function notInHistory(
  git: Git,
  handovers: Map<string, Handover>,
  tips: string[],
): Promise<Map<string, Handover>> {
  const lacking = new Map(handovers);
  if (lacking.size === 0) return lacking;
  for await (const { commit, changes } of fileRevisions(git, tips, { paths: [...lacking.keys()] })) {
    for (const { path, after } of changes) {
      const { sha256, date = '' } = lacking.get(path) ?? {};
      if (sha256 === (after?.sha256 ?? '') && Date.parse(commit.date) >= Date.parse(date))
        lacking.delete(path);
    }
    if (lacking.size === 0) break;
  }
  return lacking;
}

async function branchesWith(git: Git, commit: string): Promise<string[]> {
  if ((await commitsAmong(git, [commit])).length === 0) return [];
  const refs = await git.run([
    'for-each-ref',
    '--format=%(refname:lstrip=2)',
    '--contains',
    commit,
    'refs/remotes',
  ]);
  return refs.split('\n').filter((name) => name !== '' && !name.endsWith('/HEAD'));
}
