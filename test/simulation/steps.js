// What people do. Each step gets the play, and random numbers with which to choose among what is there by then.
import { KiB } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { filesIn, git } from './looks.js';

export const BRANCHES = ['main', 'topic', 'side'];
export const COMMIT = 'git commit -qa --allow-empty -m work';

export const edit = (turn) => turn.write(turn.asset());
export const commit = (turn) => turn.record(COMMIT);
export const push = (turn) => turn.push();
const pull = (turn) =>
  turn.combine(
    `git pull -q ${turn.pick(['--no-rebase', '--rebase'])} origin ${turn.pick(['main', ...BRANCHES])}`,
  );
const track = (turn) =>
  turn.record(`s3lfs track ${turn.pick(['data', '--modified', "'[ds]*/*'", '--modified --no-upload'])}`);
export const all =
  (...steps) =>
  async (turn) => {
    for (const step of steps) await step(turn);
  };
const newFile = (turn) => turn.write(`${turn.asset().split('/')[0]}/${turn.pick(['new', 'other'])}`);
const trackFolder = (turn) => turn.record('s3lfs track data; s3lfs track sets');
export const toMain = (turn) => turn.push('origin HEAD:main');
const share = all((turn) => turn.combine('git pull -q --no-rebase origin main'), toMain);

export function switchBranch(turn) {
  const branch = turn.pick(BRANCHES);
  return turn.follow(`git switch -q ${branch} || git switch -qc ${branch}`);
}

async function cleanUp({ team }, tree = 'ops') {
  team.say('15 days pass');
  team.server.options.daysAhead = (team.server.options.daysAhead ?? 0) + 15;
  await team.run(tree, 'git fetch -q --prune && s3lfs cleanup --force');
}

export const cleanUpForGood = all(cleanUp, cleanUp);

/** Work on a branch that is pushed and then deleted on the remote, unknown to this clone, and merged all the same. */
async function mergeDroppedBranch(turn) {
  const branch = `dropped-${turn.play.edits}`;
  await all(
    () => turn.sh(`git switch -qc ${branch}`),
    edit,
    commit,
    push,
    (each) => each.oracle.checkAll([]),
  )(turn);
  await turn.team.run('remote.git', `git branch -qD ${branch}`);
  await all((each) => each.oracle.checkAll([]), cleanUpForGood, switchBranch)(turn);
  await all(() => turn.combine(`git merge ${branch}`), push)(turn);
}

/** One branch adds an asset to a folder that another moves. */
async function addBesideMove(turn) {
  const [branch, folder] = [`adding-${turn.play.edits}`, turn.asset().split('/')[0]];
  const path = `${folder}/${branch}`;
  await turn.sh(`git switch -qc ${branch}`);
  await turn.write(path);
  await turn.record(`s3lfs track ${path} && ${COMMIT}`, path);
  await turn.follow('git switch -q -');
  await move(turn, folder);
  await turn.combine(`git merge ${branch}`);
  await all(() => turn.write(path), clean, track, commit)(turn);
}

async function move(turn, source) {
  const [from, to] = source.startsWith('data') ? ['data', 'sets'] : ['sets', 'data'];
  const before = turn.entries();
  await turn.sh(`s3lfs mv ${source} ${to}${source === from ? '' : '/'}`);
  const [leftAlone, lastSeen, after] = [
    turn.leftAlone.get(turn.tree),
    turn.oracle.lastSeen.get(turn.tree),
    turn.entries(),
  ];
  const arrived = [...after.keys()].filter((path) => !before.has(path));
  for (const path of [...before.keys()].filter((each) => !after.has(each))) {
    const target = arrived.find((each) => each.endsWith(path.slice(from.length)));
    if (leftAlone.has(path)) leftAlone.add(target);
    lastSeen.set(target, lastSeen.get(path));
  }
  await commit(turn);
}

async function clean(turn) {
  for (const path of filesIn(turn.team, turn.tree).keys())
    if (!turn.entries().has(path)) turn.oracle.discard(turn.tree, path);
  await turn.sh('git clean -qfd -e .s3lfs_manifest');
}

/** A teammate publishes a version of the file that this work tree edits, and it arrives before or during a track. */
async function clash(turn) {
  const other = turn.other();
  for (const each of [turn, other]) await each.follow('git fetch -q && git reset -q --hard origin/main');
  const path = turn.asset();
  await all(() => other.write(path), commit, toMain)(other);
  await turn.write(path);
  const arrive = async () => {
    await turn.sh('git pull -q --ff-only origin main');
    turn.before = turn.entries();
  };
  if (turn.pick([true, false])) await all(arrive, trackFolder)(turn);
  else
    await turn.troubled(
      'the line after next runs during the first request of the next',
      faults.after(arrive),
      { times: 1 },
      () => turn.record('s3lfs track --modified'),
    );
}

/** The store loses the oldest pack that a large file shares chunks from, and then that file is edited. */
async function editLost(turn) {
  const [key] =
    [...turn.team.objects].find(
      ([name, { body }]) =>
        new RegExp(`^${turn.team.prefix}/(encrypted/)?packs`).test(name) && body.length > 200 * KiB,
    ) ?? [];
  turn.team.say('the store loses its oldest large pack');
  turn.oracle.losing(() => turn.team.objects.delete(key));
  await all(
    () => turn.write([...turn.entries().keys()].find((path) => path.endsWith('/big')) ?? 'data/big'),
    commit,
    push,
  )(turn);
}

const networked = [
  track,
  push,
  toMain,
  pull,
  switchBranch,
  (turn) => turn.sh('s3lfs push'),
  (turn) => cleanUp(turn, turn.pick(['ops', 'ana'])),
];

/** Each with how often it is chosen. */
export const STEPS = {
  edit: [4, edit],
  newFile: [2, newFile],
  commit: [3, commit],
  save: [3, all(edit, commit)],
  trackAndSave: [2, all(edit, track, commit)],
  addAndSave: [2, all(newFile, trackFolder, commit)],
  track: [3, track],
  trackByName: [
    1,
    async (turn) => {
      const path = turn.asset();
      await turn.record(`s3lfs track ${path}`, path);
    },
  ],
  amend: [1, all(edit, (turn) => turn.record('git commit -qa --amend --allow-empty --no-edit'))],
  move: [2, (turn) => move(turn, turn.pick([turn.asset(), turn.asset().split('/')[0]]))],
  addBesideMove: [1, addBesideMove],
  mergeDroppedBranch: [1, mergeDroppedBranch],
  delete: [
    1,
    async (turn) => {
      const path = turn.asset();
      turn.oracle.discard(turn.tree, path);
      if (turn.pick([true, false])) await turn.sh(`s3lfs remove ${path}; rm -f ${path}`);
      else await turn.record(`rm -f ${path}; s3lfs track --all`);
    },
  ],
  clean: [1, clean],
  switch: [4, switchBranch],
  park: [
    1,
    all(
      (turn) => turn.sh(`git switch -qc parked-${turn.play.edits}`),
      edit,
      track,
      commit,
      edit,
      commit,
      (turn) => turn.sh('s3lfs push'),
      switchBranch,
    ),
  ],
  deleteBranch: [1, (turn) => turn.sh(`git branch -qD ${turn.pick(BRANCHES.slice(1))}`)],
  reset: [
    2,
    (turn) => {
      const commit = turn.pick(['HEAD', 'HEAD~', 'origin/main']);
      // The first commit has the files in git itself, which overwrites them when told to.
      for (const path of git(turn.team, turn.tree, 'ls-tree', '-r', '--name-only', commit) ?? [])
        turn.oracle.discard(turn.tree, path);
      return turn.follow(`git reset -q --hard ${commit}`);
    },
  ],
  stash: [1, (turn) => turn.follow('git stash -q')],
  pop: [
    1,
    async (turn) => {
      if (
        (await turn.follow('git stash pop -q')) !== 0 &&
        git(turn.team, turn.tree, 'ls-files', '--unmerged').length > 0
      )
        await turn.sh('git reset -q --hard');
    },
  ],
  merge: [
    3,
    (turn) =>
      turn.combine(
        `git ${turn.pick(['merge', 'merge', 'rebase'])} ${turn.pick(['', 'origin/'])}${turn.pick(BRANCHES)}`,
      ),
  ],
  push: [3, push],
  pull: [4, pull],
  share: [3, share],
  publish: [4, all(edit, commit, share)],
  forcePush: [
    1,
    async (turn) => {
      // Nobody takes a move off the default branch once the old store is gone.
      const [branch] = git(turn.team, turn.tree, 'branch', '--show-current');
      if (branch !== 'main' || turn.team.prefix === 'project') await turn.push('--force');
    },
  ],
  // Someone else does it, so that this clone's tracking refs do not know.
  dropRemoteBranch: [
    1,
    all(
      (turn) => turn.team.run('remote.git', `git branch -qD ${turn.pick(BRANCHES.slice(1))}`),
      (turn) => turn.oracle.checkAll([]),
      cleanUpForGood,
    ),
  ],
  cleanup: [2, (turn) => cleanUp(turn, turn.pick(['ops', 'ana']))],
  prune: [1, (turn) => turn.sh('s3lfs cache --prune')],
  evict: [
    1,
    async (turn) => {
      const path = turn.asset();
      turn.leftAlone.get(turn.tree).add(path);
      await turn.sh(`s3lfs evict ${path}`);
    },
  ],
  checkout: [1, (turn) => turn.sh('s3lfs checkout --all')],
  loseState: [
    1,
    async (turn) => {
      const lost = turn.pick([
        'state.json',
        'cache',
        'stores clone-id',
        'state.json synced.json cache stores',
      ]);
      await turn.sh(`cd "$(git rev-parse --git-dir)/s3lfs" && rm -rf ${lost}`);
      // What the state knew of its files is gone, so one that is out of date may be taken for a conflict.
      for (const [path, hash] of filesIn(turn.team, turn.tree))
        if (hash !== turn.entries().get(path)) turn.leftAlone.get(turn.tree).add(path);
    },
  ],
  restoreOldFile: [
    1,
    async (turn) => {
      const path = turn.asset();
      turn.oracle.discard(turn.tree, path);
      turn.leftAlone.get(turn.tree).add(path);
      await turn.sh(
        `rm -f "$(git rev-parse --git-dir)/s3lfs/state.json"; mkdir -p data sets; chmod -f u+w ${path}; echo old ${turn.play.edits++} > ${path}`,
      );
    },
  ],
  loseObject: [
    2,
    (turn) => {
      const keys = [...turn.team.objects.keys()].filter((key) =>
        new RegExp(`^${turn.team.prefix}/(encrypted/)?(packs|recipes|bundles|assets)(-3)?/`).test(key),
      );
      const index = turn.pick(keys.map((_key, at) => at));
      turn.team.say(`the store loses the object number ${index}, of ${keys[index]?.split('/')[1]}`);
      // In the plain layout, a version is lost under all of its paths.
      const lost = keys[index]?.match(/(packs|recipes|bundles|assets)(-3)?\/[^/]+/)[0];
      turn.oracle.losing(() =>
        [...turn.team.objects.keys()].forEach((key) => key.includes(lost) && turn.team.objects.delete(key)),
      );
    },
  ],
  offline: [
    2,
    all(edit, commit, (turn) =>
      turn.troubled(
        'the store refuses the next command',
        faults.status(403, 'ExpiredToken'),
        {},
        turn.pick(networked),
      ),
    ),
  ],
  killed: [
    4,
    async (turn) => {
      await turn.pick([edit, all(edit, commit)])(turn);
      const skip = turn.pick([0, 0, 1, 2, 3, 4, 5, 6, 8, 12, 20]);
      await turn.troubled(
        `s3lfs is killed at its request number ${skip + 1}`,
        () => turn.team.kill(),
        { skip, times: 1 },
        turn.pick(networked),
      );
    },
  ],
  clash: [4, clash],
  editLost: [1, editLost],
  undoRemove: [
    1,
    async (turn) => {
      const path = turn.asset();
      turn.oracle.discard(turn.tree, path);
      await turn.sh(`s3lfs sync; s3lfs remove ${path}; rm -f ${path}`);
      await turn.follow('git reset -q --hard');
    },
  ],
};
