import { expect, test } from 'vitest';
import { pathsIn } from '../../src/clone/assets/scan.ts';
import { planCommit } from '../../src/clone/entries/commit-plan.ts';
import { Sidecars } from '../../src/worktree/sidecars.ts';

/** One change of each kind, named for its kind. */
const WORK = {
  edited: [
    { path: 'edit', state: 'modified' },
    { path: 'other-edit', state: 'modified' },
  ],
  renames: new Map([['to', 'from']]),
  deleted: ['deleted'],
  added: ['new'],
  ignored: new Set(),
  forGit: [],
};
const EDITS = ['edit', 'other-edit'];
const RENAME = ['to', 'from'];
const PATHS = [...pathsIn(WORK), 'recorded'];

const git = (...gitArguments) => ({ command: 'git', gitArguments });
const verb = (...gitArguments) => ({ command: 's3lfs', gitArguments });
const naming = (...paths) => ({ ...verb(), named: (path) => paths.includes(path) });

function plan(facts) {
  const blank = { work: WORK, assetsInIndex: new Set(), forced: [], hasStagedEntries: false };
  const list = {
    changes: [],
    staged: new Set(),
    unstaged: new Set(),
    inGit: new Set(),
    entries: { recorded: [] },
  };
  const {
    taken,
    entries: staged,
    ...rest
  } = planCommit({ ...blank, list, sidecars: new Sidecars(), hasPicks: false, isMerging: false, ...facts });
  return {
    ...rest,
    taken: pathsIn(taken),
    staged: typeof staged === 'string' ? staged : PATHS.filter(staged),
  };
}

const picked = { hasPicks: true, hasStagedEntries: true };
const forced = { assetsInIndex: new Set(['edit']), forced: ['edit'] };
const amended = { amended: new Set(['edit']) };

// The rows of the table in docs/git.md, in its order: what is recorded, what is then staged, and the note of picks.
test.each([
  ['git commit', git(), [...EDITS, ...RENAME], 'all', 'forget'],
  ['git commit -a', git('-a'), [...EDITS, ...RENAME], 'all', 'forget'],
  ['s3lfs commit', verb(), EDITS, 'all', 'note'],
  ['s3lfs commit -a', { ...verb(), all: true }, pathsIn(WORK), 'all', 'note'],
  ['s3lfs commit -a, after add', { ...verb(), all: true, ...picked }, pathsIn(WORK), 'all', 'note'],
  [
    's3lfs commit PATH',
    naming('edit', 'new', 'deleted'),
    ['edit', 'deleted', 'new'],
    ['edit', 'deleted', 'new'],
    'note',
  ],
  ['s3lfs commit PATH, of one end of a rename', naming('from'), RENAME, ['from'], 'note'],
  ['git commit PATH', { ...git(), isPartial: true }, [], 'none', 'note'],
  ['git commit, after add', { ...git(), ...picked }, [], [], 'note'],
  ['git commit -a, after add', { ...git('-a'), ...picked }, [], [], 'note'],
  ['s3lfs commit, after add', { ...verb(), ...picked }, [], [], 'note'],
  ['git commit, after git add --force of an asset', { ...git(), ...forced }, ['edit'], ['edit'], 'note'],
  ['the commit that ends a merge', { ...git(), isMerging: true }, [], 'all', 'keep'],
  ['that commit, with -a', { ...git('-qam'), isMerging: true }, [...EDITS, ...RENAME], 'all', 'keep'],
  [
    'that commit, with an asset in the index',
    { ...git(), ...forced, isMerging: true },
    ['edit'],
    'all',
    'keep',
  ],
  ["git's amendment of a picked commit", { ...git('--amend'), ...amended }, ['edit'], ['edit'], 'note'],
  ["the verb's amendment of one", { ...verb('--amend'), ...amended }, ['edit'], ['edit'], 'note'],
])('%s', (_row, facts, taken, staged, picks) => {
  expect(plan(facts)).toMatchObject({ taken, staged, picks, refused: [] });
});

test.each([git(), verb(), { ...git(), ...picked }])(
  'a rename that git has staged is finished: %o',
  (facts) => {
    const { taken, unstaged } = plan({ ...facts, assetsInIndex: new Set(['to']) });
    expect(taken).toEqual(expect.arrayContaining(RENAME));
    expect(unstaged).toEqual(['to']);
  },
);

test.each([
  ['-a', { ...verb(), all: true }, ['conflict']],
  ['its name', naming('conflict'), ['conflict']],
  ['another name', naming('edit'), []],
  ['no name', verb(), []],
  ["git's hook", git('-a'), []],
])('a conflict stops a commit only if it was asked for, as by %s', (_row, facts, refused) => {
  const work = { ...WORK, edited: [...WORK.edited, { path: 'conflict', state: 'conflict' }] };
  expect(plan({ ...facts, work }).refused).toEqual(refused);
});
