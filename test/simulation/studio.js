// What a game team does with sidecars, and with a scene that git holds, at either door.
import { entriesAt, git } from './looks.js';
import { emailOf, insist, SCENE } from './team.js';

/** Whether HEAD has the path, whoever holds it. */
function isCommitted({ team, tree }, path) {
  const [head] = git(team, tree, 'rev-parse', 'HEAD');
  return (
    entriesAt(team, tree, head).has(path) || git(team, tree, 'cat-file', '-e', `HEAD:${path}`) !== undefined
  );
}

/** A file is made, moved and deleted by its own name alone, and no commit has it without its sidecar. */
async function sidecarsFollow(turn) {
  const folder = turn.pick(['data', 'game']);
  const [first, second] = [1, 2].map(() => `${folder}/prop-${turn.play.edits++}`);
  const paths = [first, second].flatMap((path) => [path, `${path}.meta`]);
  const stages = [
    [
      `mkdir -p ${folder}; echo ${first} > ${first}; echo guid ${first} > ${first}.meta; s3lfs commit -qm new ${first}`,
      first,
    ],
    [
      turn.pick([
        `s3lfs mv -q ${first} ${second} && s3lfs commit -qm move ${second}`,
        `mv ${first} ${second}; s3lfs commit -qm move ${second}`,
        `mv ${first} ${second}; mv ${first}.meta ${second}.meta; s3lfs commit -qm move ${first}`,
      ]),
      second,
    ],
    [`${turn.pick(['s3lfs rm -q', 'rm'])} ${second}; s3lfs commit -qm gone ${second}`],
  ];
  for (const [line, kept] of stages) {
    if ((await turn.sh(line)).code !== 0)
      return turn.sh(`s3lfs rm -q --force ${first}; s3lfs rm -q --force ${second}; rm -f ${paths.join(' ')}`);
    const committed = paths.filter((path) => isCommitted(turn, path));
    insist(
      committed.join() === (kept ? `${kept},${kept}.meta` : ''),
      `a commit parted a file from its sidecar: ${committed}`,
    );
  }
}

/** Whoever gets the scene's lock has the line that its last holder pushed. */
async function editScene(turn) {
  const { team, tree, oracle } = turn;
  const wasHeld = oracle.locks.told.get(SCENE) === emailOf(tree);
  if (!isCommitted(turn, SCENE)) return;
  if (await turn.lock(SCENE, turn.pick(['s3lfs lock', team.isLfs ? 'git lfs lock' : 's3lfs lock']))) {
    const last = oracle.handovers.get(SCENE);
    const isHad = () =>
      git(team, tree, 'log', '-1', '--full-history', '-m', '--format=%H', `-S${last}`, 'HEAD', '--', SCENE)
        .length > 0;
    insist(
      wasHeld || last === undefined || isHad(),
      `${tree} got the lock on the scene without its last version`,
    );
  } else if (turn.pick([true, false]) || !(await turn.lock(SCENE, 's3lfs lock --force'))) return;
  const line = `light-${turn.play.edits++}.`;
  const { code } = await turn.sh(
    `echo ${line} >> ${SCENE} && s3lfs commit -qm scene ${SCENE} || { git checkout -q HEAD -- ${SCENE}; false; }`,
  );
  const { output } = await turn.push();
  if (code === 0 && new RegExp(`released your locks.*(\\n  .*)*\\n  ${SCENE}`).test(output))
    oracle.handovers.set(SCENE, line);
  else oracle.handovers.delete(SCENE);
}

/** One branch edits a file that another renames, and the merge has the edit under the new name. */
async function editBesideRename(turn) {
  const [branch, from] = [`fixing-${turn.play.edits}`, turn.asset()];
  const to = `${from.split('/')[0]}/renamed-${turn.play.edits++}`;
  await turn.sh(`git switch -qc ${branch}`);
  await turn.write(from);
  await turn.record(`s3lfs commit -qm fix ${from}`, from);
  await turn.follow('git switch -q -');
  if ((await turn.sh(`s3lfs mv -q ${from} ${to}`)).code !== 0) return;
  turn.oracle.observe(turn.tree);
  if (turn.leftAlone.get(turn.tree).has(from)) turn.leftAlone.get(turn.tree).add(to);
  await turn.record(`s3lfs commit -qm rename ${to}`, to);
  await turn.combine(`git merge ${branch}`);
}

export const STUDIO = {
  sidecarsFollow: [2, sidecarsFollow],
  editScene: [3, editScene],
  editBesideRename: [2, editBesideRename],
};
