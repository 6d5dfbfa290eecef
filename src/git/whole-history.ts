import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { S3lfsError, toError } from '../support/errors.js';
import { Git } from './git.js';
import { splitNul } from './nul.js';

export interface DatedCommit {
  id: string;
  /** When it was committed, in milliseconds. */
  time: number;
}

/** Why this clone's commits may not be all of the repository's, if there is a reason. */
export async function findBlindSpot(git: Git): Promise<S3lfsError | undefined> {
  const blind = (message: string, hint: string) =>
    new S3lfsError('git', `${message}, so it cannot see all of the history`, { hint });
  if (existsSync(join(git.commonDir, 'shallow')))
    return blind('this clone is shallow', 'run `git fetch --unshallow`');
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

export async function fetchEverything(git: Git): Promise<void> {
  for (const remote of remotesOf(git)) {
    await git
      .run(['fetch', '--quiet', '--tags', '--no-prune', '--no-recurse-submodules', '--', remote])
      .catch((cause: unknown) => {
        throw new S3lfsError(
          'git',
          `could not fetch ${remote}, whose commits may need content: ${toError(cause).message}`,
          {
            hint: `make \`git fetch --tags ${remote}\` work, or remove the remote if it is gone for good`,
            cause,
          },
        );
      });
  }
}

function remotesOf({ config }: Git): string[] {
  return [...config.keys()].flatMap((key) => /^remote\.(.+)\.url$/s.exec(key)?.[1] ?? []);
}

/** The commits that `range` reaches, newest first. */
export async function listCommits(git: Git, range: string[]): Promise<DatedCommit[]> {
  const output = await git.run(['rev-list', '--timestamp', '--stdin', ...range.filter(isOption), '--'], {
    input: `${range.filter((item) => !isOption(item)).join('\n')}\n`,
  });
  return parseCommits(output);
}

function parseCommits(output: string): DatedCommit[] {
  return Array.from(output.matchAll(/^(\d+) (\w+)$/gm), ([, seconds, id = '']) => ({
    id,
    time: 1000 * Number(seconds),
  }));
}

function isOption(item: string): boolean {
  return item.startsWith('--');
}

/** Every ref and every work tree's HEAD, but for the refs that s3lfs keeps for itself. */
export const USERS_REFS = ['--exclude=refs/s3lfs/*', '--all'];

/** The commits that a ref such as the stash has had. */
export async function listReflog(git: Git, ref: string): Promise<DatedCommit[]> {
  return parseCommits(
    await git.run(['rev-list', '--timestamp', '--ignore-missing', '--walk-reflogs', ref, '--']),
  );
}

export async function openWorkTrees(git: Git): Promise<Git[]> {
  const records = splitNul((await git.run(['worktree', 'list', '--porcelain'])).replaceAll('\n\n', '\0'));
  const folders = records
    .filter((record) => !/^bare$/m.test(record))
    .flatMap((record) => /^worktree (.*)$/m.exec(record)?.[1] ?? []);
  const others = folders.filter(
    (folder) => !existsSync(join(folder, 'HEAD')) || existsSync(join(folder, '.git')),
  );
  const gone = others.find((folder) => !existsSync(join(folder, '.git')));
  if (gone === undefined) return [git, ...(await Promise.all(others.map((folder) => Git.open(folder))))];
  throw new S3lfsError('git', `the work tree ${gone} cannot be read, and may need content`, {
    hint: 'mount it, or if it is gone for good, run `git worktree prune`',
  });
}
