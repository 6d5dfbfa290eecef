// What an artist does in the app.
import { startApp } from '../app/running.js';
import { entriesAt, filesIn, git, locksIn } from './looks.js';
import { insist } from './team.js';

/** Runs `work` with a function that takes one action, and gives what went wrong. */
async function withApp(turn, work) {
  const { team, tree, oracle } = turn;
  if (!team.folder(tree).exists('.s3_manifest.yaml')) return;
  const app = await startApp(team.folder(tree));
  const act = async (name, given) => {
    oracle.observe(tree);
    team.say(`the app in ${tree} is asked for ${name} ${JSON.stringify(given ?? {})}`);
    const { problem, notes } = await app.attempt(name, given);
    team.onOutput?.(tree, [problem?.details, ...notes.map(({ message }) => message)].join('\n'));
    return problem;
  };
  await work(act, app).finally(() => app.stop());
}

const fileAt = (turn, path) => filesIn(turn.team, turn.tree).get(path);

async function submit(turn) {
  const { team, tree, oracle } = turn;
  const [path, tips] = [turn.asset(), oracle.remoteTips()];
  await turn.write(path);
  const edit = fileAt(turn, path);
  await withApp(turn, async (act, app) => {
    // After `rm`, a file at that path counts as deleted until that is committed.
    const isEdit = (await app.ask('work')).rows.some((row) => row.path === path && row.state !== 'deleted');
    const problem = await act('submit', { paths: [path], message: 'work' });
    const { conflicts, isMerging, unsent } = await app.ask('work');
    const [branch] = git(team, tree, 'branch', '--show-current');
    if (!problem) {
      insist(!unsent, 'the app says that it has sent what it has not');
      const entries = entriesAt(team, 'remote.git', git(team, 'remote.git', 'rev-parse', branch)[0]);
      insist(
        !isEdit || !entries.has(path) || [...entries.values()].includes(edit),
        `a submit of ${path} has sent another version`,
      );
    }
    if (unsent && !isMerging && turn.pick([true, false])) {
      const files = JSON.stringify([...filesIn(team, tree)]);
      await act('takeBack');
      insist(JSON.stringify([...filesIn(team, tree)]) === files, 'taking back has changed a file');
    }
    if (isMerging) {
      for (const each of conflicts) oracle.discard(tree, each.path);
      const side = turn.pick(['mine', 'theirs']);
      if (conflicts.length > 0) await act('settle', { paths: conflicts.map((each) => each.path), side });
      if (await act('submit', { paths: [], message: '' })) await turn.sh('git merge --abort');
    }
  });
  oracle.checkPush(tips);
  unlockSent(turn, tips);
}

/** A submit may unlock the files that its commits change, and no others. */
function unlockSent({ team, tree, oracle }, formerTips) {
  const remote = (...args) => git(team, 'remote.git', ...args);
  const held = locksIn(team);
  for (const commit of remote('rev-list', '--all', '--not', ...formerTips)) {
    const [before, after] = [`${commit}~`, commit].map((each) =>
      entriesAt(team, 'remote.git', remote('rev-parse', each)[0]),
    );
    const assets = [...before.keys(), ...after.keys()].filter((path) => before.get(path) !== after.get(path));
    for (const path of [...assets, ...remote('diff', '--name-only', `${commit}~`, commit)])
      if (!held.has(path)) oracle.locks.released(tree, path);
  }
}

async function discardAndUndo(turn) {
  const path = turn.asset();
  await turn.write(path);
  const edit = fileAt(turn, path);
  await withApp(turn, async (act) => {
    await act('discard', { paths: [path] });
    await act('undo');
  });
  insist(fileAt(turn, path) === edit, 'an undo has not brought the edit back');
}

async function loseAndRestore(turn) {
  const path = turn.asset();
  await turn.write(path);
  const edit = fileAt(turn, path);
  await withApp(turn, async (_act, app) => {
    if (!(await app.ask('work')).rows.some((row) => row.path === path)) return;
    await app.waitFor(() => app.savesOf(path)).toContain(edit);
    await turn.sh(`rm ${path}; s3lfs restore --saved ${path}`);
  });
  insist(fileAt(turn, path) === edit, 'a save has not come back');
}

const switchBranch = (turn) =>
  withApp(turn, (act) => act('switchBranch', { branch: turn.pick(['main', 'topic', 'side']) }));

export const APP = {
  appSubmit: [3, submit],
  appUndo: [1, discardAndUndo],
  appSave: [1, loseAndRestore],
  appSwitch: [1, switchBranch],
};
