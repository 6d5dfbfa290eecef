// What a team that stays on Git LFS does.
import { faults } from '../support/s3-server.js';
import { copiesIn, entriesAt, filesIn, git } from './looks.js';
import { readable } from './readable.js';
import {
  all,
  BRANCHES,
  cleanUpForGood,
  commit,
  COMMIT,
  edit,
  push,
  STEPS,
  switchBranch,
  toMain,
} from './steps.js';
import { VERBS } from './verbs.js';
import { cloneOf, insist, TREES } from './team.js';

const save = all(edit, commit);
const pull = STEPS.pull[1];

/** Git discards edits to its files when told to. */
function discardAll(turn) {
  for (const path of filesIn(turn.team, turn.tree).keys()) turn.oracle.discard(turn.tree, path);
}

/** Of what the clone's commits name, a prune deletes only what the bucket has. */
async function prune(turn) {
  const { team, oracle, tree } = turn;
  // Git LFS 3.3 prunes what is only staged.
  if (TREES.some((each) => git(team, each, 'diff', '--cached', '--name-only')?.length > 0)) return;
  const before = copiesIn(team, cloneOf(tree));
  await turn.sh('git -c lfs.pruneoffsetdays=0 -c lfs.fetchrecentrefsdays=0 lfs prune --verify-remote');
  const [after, stored, named] = [copiesIn(team, cloneOf(tree)), readable(team), oracle.namedIn(tree)];
  for (const hash of before)
    insist(
      after.includes(hash) || stored.has(hash) || !named.has(hash),
      `a prune deleted the only copy of ${named.get(hash)?.path}`,
    );
}

/** A version reaches the remote and not the bucket. The next push replaces it, or makes up for it. */
async function pushUnchecked(turn) {
  const branch = `unchecked-${turn.play.edits}`;
  await turn.sh(`git switch -qc ${branch}`);
  await save(turn);
  const { oracle, tree } = turn;
  for (const hash of oracle.namedIn(tree).keys())
    if (!oracle.unchecked.has(hash)) oracle.unchecked.set(hash, cloneOf(tree));
  await turn.sh('git push -q --no-verify');
  await save(turn);
  if ((await push(turn)).code === 0) {
    const stored = readable(turn.team);
    for (const [path, hash] of entriesAt(
      turn.team,
      turn.tree,
      git(turn.team, turn.tree, 'rev-parse', 'HEAD')[0],
    ))
      insist(
        stored.has(hash) ||
          turn.oracle.purged.has(hash) ||
          !copiesIn(turn.team, cloneOf(turn.tree)).includes(hash),
        `a push did not make up for ${path}`,
      );
  }
  await prune(turn);
}

/** Someone else forces a branch back and cleans up, unknown to this clone, which then pushes the same commits. */
async function pushForcedAway(turn) {
  const branch = `forced-${turn.play.edits}`;
  await turn.sh(`git switch -qc ${branch}`);
  await all(save, push, (each) => each.oracle.checkAll([]))(turn);
  await turn.team.run('remote.git', `git branch -qf ${branch} main`);
  await all((each) => each.oracle.checkAll([]), cleanUpForGood)(turn);
  await turn.push(`origin HEAD:refs/heads/again-${branch}`);
}

async function stashAndPop(turn) {
  await edit(turn);
  await turn.sh('git stash -q');
  turn.oracle.checkAll();
  await all(prune, () => turn.sh('git stash pop -q'))(turn);
}

const networked = [push, toMain, pull, switchBranch, prune, (turn) => turn.sh('git lfs fetch --all')];
const shared = [
  'edit',
  'commit',
  'save',
  'amend',
  'switch',
  'deleteBranch',
  'merge',
  'push',
  'pull',
  'share',
  'publish',
  'forcePush',
  'dropRemoteBranch',
  'mergeDroppedBranch',
  'cleanup',
  'loseObject',
];

const sharedVerbs = [
  'commitOne',
  'commitAll',
  'stage',
  'unstage',
  'discard',
  'pullByVerb',
  'moveByHand',
  'editUnderLock',
];

export const GIT_LFS = {
  ...Object.fromEntries(shared.map((name) => [name, STEPS[name]])),
  ...Object.fromEntries(sharedVerbs.map((name) => [name, VERBS[name]])),
  add: [
    2,
    async (turn) => {
      await turn.write(`data/new-${turn.play.edits}`);
      await turn.sh(`git add -A && ${COMMIT}`);
    },
  ],
  rename: [
    1,
    all(commit, (turn) => turn.sh(`git mv ${turn.asset()} data/moved-${turn.play.edits++} && ${COMMIT}`)),
  ],
  reset: [
    1,
    all(discardAll, (turn) =>
      turn.sh(`git reset -q --hard ${turn.pick(['HEAD', ...BRANCHES.map((each) => `origin/${each}`)])}`),
    ),
  ],
  stashAndPop: [2, stashAndPop],
  prune: [4, prune],
  pushUnchecked: [2, pushUnchecked],
  pushForcedAway: [2, pushForcedAway],
  pushBesideFetch: [1, all(save, (turn) => Promise.all([push(turn), turn.sh('git lfs fetch --all')]))],
  offline: [
    2,
    all(save, (turn) =>
      turn.troubled(
        'the store refuses the next command',
        faults.status(403, 'ExpiredToken'),
        {},
        turn.pick(networked),
      ),
    ),
  ],
  killed: [
    3,
    all(save, (turn) => {
      const skip = turn.pick([0, 1, 2, 3, 4, 5, 6, 8]);
      return turn.troubled(
        `s3lfs is killed at its request number ${skip + 1}`,
        () => turn.team.kill(),
        { skip, times: 1 },
        turn.pick(networked),
      );
    }),
  ],
};
