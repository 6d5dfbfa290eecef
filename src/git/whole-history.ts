import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { idsOf } from '../support/collections.js';
import { S3lfsError, toError } from '../support/errors.js';
import { readText } from '../support/files.js';
import { commitsAmong, walking } from './commits.js';
import { Git } from './git.js';
import { splitNul } from './nul.js';

export interface DatedCommit {
  id: string;
  /** When it was committed, in milliseconds. */
  time: number;
}

export async function isShallow(git: Git): Promise<boolean> {
  return (await git.line(['rev-parse', '--is-shallow-repository'])) === 'true';
}

/** Why this clone's commits may not be all of the repository's, if there is a reason. */
export async function findHistoryGap(git: Git): Promise<S3lfsError | undefined> {
  const blind = (message: string, hint: string) =>
    new S3lfsError('git', `${message}, so it cannot see all of the history`, { hint });
  if (await isShallow(git)) return blind('this clone is shallow', 'run `git fetch --unshallow`');
  for (const remote of remotesOf(git)) {
    const refspecs = git.config.get(`remote.${remote}.fetch`) ?? [];
    if (
      !refspecs.some((refspec) => /^\+?refs\/(heads\/)?\*:./.test(refspec)) ||
      refspecs.some((refspec) => refspec.startsWith('^'))
    )
      return blind(
        `this clone fetches only some branches of ${remote}`,
        `run \`git remote set-branches ${remote} '*'\``,
      );
    if (git.flag(`remote.${remote}.promisor`, false))
      return blind('this clone is partial', 'use a clone made without --filter');
  }
  const isRewritten =
    existsSync(join(git.commonDir, 'info', 'grafts')) ||
    (!process.env.GIT_NO_REPLACE_OBJECTS && (await git.run(['replace', '--list'])) !== '');
  return isRewritten ? blind('this clone has grafts or replaced commits', 'use a fresh clone') : undefined;
}

/** Fetches, and fails unless this clone then has all of the history. Each remote's tags go where a moved one clashes with nothing. */
export async function fetchAllHistory(git: Git): Promise<void> {
  const gap = await findHistoryGap(git);
  if (gap) throw gap;
  const fetch = (...args: string[]) => git.run(['fetch', '--no-tags', '--no-recurse-submodules', ...args]);
  for (const remote of remotesOf(git)) {
    await fetch('--no-prune', '--', remote)
      .then(() =>
        fetch('--prune', '--no-prune-tags', '--', remote, `+refs/tags/*:refs/s3lfs/tags/${remote}/*`),
      )
      .catch((cause: unknown) => {
        const message = `could not fetch ${remote}, whose commits may need content: ${toError(cause).message}`;
        const hint = `make \`git fetch ${remote}\` work, or remove the remote if it is gone for good`;
        throw new S3lfsError('git', message, { hint, cause });
      });
  }
}

export function remotesOf({ config }: Git): string[] {
  return [...config.keys()].flatMap((key) => /^remote\.(.+)\.url$/s.exec(key)?.[1] ?? []);
}

/** The commits that `range` reaches, newest first. */
export async function listCommits(git: Git, range: string[]): Promise<DatedCommit[]> {
  const { args, input } = walking(range);
  return parseCommits(await git.run(['rev-list', '--timestamp', ...args, '--'], { input }));
}

function parseCommits(output: string): DatedCommit[] {
  return Array.from(output.matchAll(/^(\d+) (\w+)$/gm), ([, seconds, id = '']) => ({
    id,
    time: 1000 * Number(seconds),
  }));
}

/** Names the versions that were recorded and then undone, without ever being in a commit of the user's. */
export const UNDONE = 'refs/s3lfs/undone';

/** Every other ref, and every work tree's HEAD. */
export const USERS_REFS = [`--exclude=${UNDONE}`, '--all'];

/** What the remotes had when they were last fetched or pushed to. */
export const REMOTES_REFS = ['--remotes', '--glob=refs/s3lfs/tags/*'];

/** The commits that a ref such as the stash has had. */
export async function listReflog(git: Git, ref: string): Promise<DatedCommit[]> {
  return parseCommits(
    await git.run(['rev-list', '--timestamp', '--ignore-missing', '--walk-reflogs', ref, '--']),
  );
}

/** A stash is a commit of the work tree, whose further parents hold the index and the untracked files. */
export async function withParents(git: Git, stashes: string[]): Promise<string[]> {
  if (stashes.length === 0) return [];
  return idsOf(await listCommits(git, ['--no-walk', ...stashes.flatMap((id) => [id, `${id}^@`])]));
}

/** The commits that an unfinished merge or rebase holds on to, and no ref may. */
export async function heldCommits(git: Git): Promise<string[]> {
  // These are files under every ref format, and git has no command that lists what they hold.
  const files = [
    'MERGE_HEAD',
    ...['rebase-merge', 'rebase-apply'].flatMap((folder) => [`${folder}/autostash`, `${folder}/orig-head`]),
  ];
  const ids = files.flatMap((file) => readText(join(git.gitDir, file)).match(/^[0-9a-f]{40,}/gm) ?? []);
  return commitsAmong(git, [...ids, 'MERGE_AUTOSTASH', 'CHERRY_PICK_HEAD']);
}

/** Every work tree of the clone. Fails if one is not there, unless that is `allowed`. */
export async function openWorkTrees(git: Git, gone: 'allowed' | 'refused'): Promise<Git[]> {
  const records = splitNul((await git.run(['worktree', 'list', '--porcelain'])).replaceAll('\n\n', '\0'));
  const folders = records.flatMap((record, index) => {
    const folder = /^worktree (.*)$/m.exec(record)?.[1];
    if (folder === undefined || /^bare$/m.test(record) || (index === 0 && git.gitDir === git.commonDir))
      return [];
    // In place of a main work tree that lies apart from git's folder, as a submodule's does, git lists that folder.
    return index === 0 && !existsSync(join(folder, '.git'))
      ? resolve(folder, git.value('core.worktree') ?? '.')
      : folder;
  });
  const [lost] = folders.filter((folder) => !existsSync(join(folder, '.git')));
  if (lost === undefined || gone === 'allowed') {
    const others = folders.filter((folder) => folder !== git.root && existsSync(join(folder, '.git')));
    return [
      ...(git.isBare ? [] : [git]),
      ...(await Promise.all(others.map((folder) => Git.open(folder, { isOther: true })))),
    ];
  }
  throw new S3lfsError('git', `the work tree ${lost} cannot be read, and may need content`, {
    hint: 'run this in the main work tree; mount any other that is away, or if it is gone for good, run `git worktree prune`',
  });
}
