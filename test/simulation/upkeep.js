// What is done to the store as a whole, at either door: moves and purges.
import { entriesAt, git } from './looks.js';
import { readable } from './readable.js';
import { all, commit, edit, push } from './steps.js';
import { insist } from './team.js';

export const CATCH_UP = 'git fetch -q --prune && git reset -q --hard origin/main';
const copyTo = ({ bucket }, prefix) => `s3lfs copy -q ${bucket.name} ${prefix} --switch --allow-missing`;

/** As the manual says: switch and push, have everyone fetch, copy again, and delete the old store. */
export async function moveStore(turn, options = '') {
  const { team, oracle } = turn;
  const [former, prefix] = [team.prefix, `store-${turn.play.edits++}`];
  const moved = await team.run(
    'ops',
    `${CATCH_UP} && ${copyTo(team, prefix)} ${options} && git commit -qam move && git push -q --no-verify origin HEAD:main`,
  );
  await team.learnKeys();
  if (moved.code !== 0) {
    await team.run('ops', CATCH_UP);
    return team.dropStore(prefix);
  }
  // Someone who has not fetched yet goes on in the old store.
  await all(edit, commit, (each) => each.sh('s3lfs push'))(turn);
  for (const tree of ['ana', 'ben', 'cy']) await team.run(tree, 'git fetch -q');
  const again = await team.run('ops', copyTo(team, prefix));
  insist(again.code === 0, `the second copy failed:\n${again.output}`);
  team.prefix = prefix;
  team.dropStore(former);
  oracle.checkAll();
}

/** A move is tried out on local main, and dropped. Meanwhile another branch is pushed. */
async function tryMove(given) {
  const turn = given.other('ana');
  const { team } = turn;
  const prefix = `trial-${turn.play.edits++}`;
  await commit(turn);
  const isClean = () => git(team, 'ana', 'status', '--porcelain', '--untracked-files=no').length === 0;
  if (!isClean() || (await turn.follow('git switch -q main')) !== 0 || (await commit(turn)).code !== 0)
    return;
  const [before] = git(team, 'ana', 'rev-parse', 'main');
  await turn.sh(`${copyTo(team, prefix)} && git commit -qm trial .s3_manifest.yaml`);
  if ((await turn.follow(`git switch -qc beside-${prefix} ${before}`)) === 0) {
    await all(edit, commit, push)(turn);
    await turn.sh(`git branch -qf main ${before}`);
  } else await turn.sh(`git reset -q --keep ${before}`);
  team.dropStore(prefix);
}

/** Every version that the remote's commits name for a path is gone, and stays so when a teammate pushes or repairs. */
async function purge(turn) {
  const { team, oracle } = turn;
  const path = turn.asset();
  const { code, output } = await team.run(
    'ops',
    `${CATCH_UP} && s3lfs purge --force --json ${path} 2>/dev/null`,
  );
  const { done, versions = [] } = JSON.parse(output.slice(output.indexOf('{')));
  for (const { sha256 } of done ? versions : [])
    for (const each of [oracle.purged, oracle.excused]) each.add(sha256);
  const stored = readable(team);
  for (const commit of code === 0 ? git(team, 'remote.git', 'rev-list', '--all') : [])
    insist(!stored.has(entriesAt(team, 'remote.git', commit).get(path)), `a purge left a version of ${path}`);
  await team.run('ops', `git commit -qm purge && git push -q --no-verify origin HEAD:main; rm -f ${path}`);
  await turn.sh(
    turn.pick([
      's3lfs verify --repair',
      's3lfs push',
      team.isLfs ? 'git lfs push --all origin' : 's3lfs push --all',
    ]),
  );
}

export const UPKEEP = { moveStore: [1, moveStore], tryMove: [2, tryMove], purge: [2, purge] };
