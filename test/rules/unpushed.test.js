import { expect, test } from 'vitest';
import { unpushedCommits } from '../../src/clone/history/local-work.ts';
import { Git } from '../../src/git/git.ts';
import { walking } from '../../src/git/commits.ts';
import { createWorld } from '../support/world.js';

/** Each commit's subject says where it is. */
const HISTORY = `
  commit() { git commit -q --allow-empty -m "$1"; }
  commit pushed && git update-ref refs/remotes/origin/main HEAD
  git switch -qc side && commit branch
  git switch -qd main && commit tag && git tag v1
  git switch -qd main && commit saved && git update-ref --create-reflog refs/s3lfs/undone HEAD
  git switch -q main && commit head
  echo edit > file && git add file && git stash -q -m stash`;

test('the walk for unpushed work reaches what each start has, and nothing that a remote has', async () => {
  const repo = await (await createWorld()).gitRepository();
  await repo.succeed('sh', ['-ec', HISTORY]);
  const git = await Git.open(repo.root);
  const subjects = async (starts) => {
    const { args, input } = walking(await unpushedCommits(git, starts));
    const { stdout } = await repo.spawn(
      'git',
      ['log', '--format=%s', '--invert-grep', '--grep=^index', ...args],
      input,
    );
    return stdout.match(/\w+$/gm).sort();
  };
  for (const [starts, expected] of [
    [['HEAD'], ['head']],
    [['branches'], ['branch', 'head']],
    [['tags'], ['tag']],
    [[['side', 'origin/main']], ['branch']],
    [['stashes'], ['stash']],
    [['set aside'], ['saved', 'stash']],
    [['every ref'], ['branch', 'head', 'stash', 'tag']],
    [
      ['HEAD', 'stashes'],
      ['head', 'stash'],
    ],
  ])
    expect(await subjects(starts), starts.join()).toEqual(expected);
  expect(await unpushedCommits(git, [git])).toEqual([]);
});
