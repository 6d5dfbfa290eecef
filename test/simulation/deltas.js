// What makes deltas in format 3, at either door, and the upgrade to it.
import { all, COMMIT, commit, push, STEPS } from './steps.js';
import { insist } from './team.js';
import { CATCH_UP } from './upkeep.js';

const largeIn = (turn) =>
  turn.pick([...turn.entries().keys()].filter((path) => /\/big/.test(path))) ?? 'data/big';

/** Changes one byte in 256, and so every chunk. */
async function rework(turn, from = largeIn(turn), to = from) {
  const [byte, other] = [turn.play.edits, turn.play.edits + 1].map((each) => `\\${(each % 256).toString(8)}`);
  const folder = turn.team.folder(turn.tree);
  const isWhole = folder.exists(from) && folder.read(from).length > 1024;
  const change = `LC_ALL=C tr '${byte}' '${other}' < ${from} > ../reworked; cat ../reworked > ${to}; `;
  await turn.write(to, isWhole ? change : '');
}

/** The new file is a delta against one that may be purged, or dropped. */
async function saveAs(turn) {
  const from = largeIn(turn);
  const to = `${from.split('/')[0]}/big-${turn.play.edits}`;
  await rework(turn, from, to);
  await turn.record(`${turn.team.isLfs ? 'git add' : 's3lfs track'} ${to} && ${COMMIT}`, to);
}

async function upgrade(turn) {
  const { team } = turn;
  const line = `s3lfs upgrade -q --format 3 ${turn.pick(['', '--repack'])}`;
  const { output } = await team.run('ops', `${CATCH_UP} && ${line}`);
  insist(!/cannot|unknown/.test(output), `the upgrade failed:\n${output}`);
  await team.run('ops', 'git commit -qam upgrade && git push -q --no-verify origin HEAD:main');
}

export const DELTAS = {
  rework: [4, all(rework, commit)],
  reworkAndShare: [6, all(rework, commit, STEPS.share[1])],
  reworkAndKill: [2, all(rework, commit, STEPS.killed[1])],
  saveAs: [5, all(saveAs, push)],
};

export const UPGRADE = { upgrade: [8, upgrade] };
