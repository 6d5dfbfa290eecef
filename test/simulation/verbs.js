// What people do with s3lfs's everyday commands, and with locks.
import { entriesAt, filesIn, git } from './looks.js';
import { insist } from './oracle.js';

const head = (turn) => git(turn.team, turn.tree, 'rev-parse', 'HEAD')[0];
const committed = (turn) => entriesAt(turn.team, turn.tree, head(turn));
const files = (turn) => JSON.stringify([...filesIn(turn.team, turn.tree)]);

/** Runs a line that may commit `path`, and no other asset. */
async function commitOnly(turn, path, line, named) {
  const before = committed(turn);
  const outcome = await turn.record(line, named);
  const after = committed(turn);
  for (const other of new Set([...before.keys(), ...after.keys()])) {
    const isMoved = !before.has(other) || !after.has(other);
    insist(
      other === path || before.get(other) === after.get(other) || (isMoved && !before.has(path)),
      `a commit of ${path} took ${other}`,
    );
  }
  if (outcome.code === 0)
    insist(
      after.get(path) === filesIn(turn.team, turn.tree).get(path),
      `a commit of ${path} has another version`,
    );
  return outcome;
}

async function commitOne(turn) {
  const path = turn.asset();
  for (const each of [turn.asset(), path]) await turn.write(each);
  await commitOnly(turn, path, `s3lfs commit -qm work ${path}`);
}

async function stage(turn) {
  const path = turn.asset();
  await turn.write(path);
  await turn.record(`s3lfs add ${path}`, path);
}

async function unstage(turn) {
  await stage(turn);
  const before = files(turn);
  await turn.sh('s3lfs restore --staged .');
  insist(files(turn) === before, 'unstaging changed a file');
}

/** What is discarded can be had back with the command that is printed. */
async function discard(turn) {
  const [path, verb] = [turn.asset(), turn.pick(['restore', 'rm --force'])];
  await turn.write(path);
  const edit = filesIn(turn.team, turn.tree).get(path);
  turn.oracle.discard(turn.tree, path);
  const { output } = await turn.sh(`s3lfs ${verb} ${path}`);
  if (filesIn(turn.team, turn.tree).get(path) === edit) return;
  const [, revision] = /saved your edits[^]*checkout --rev (\w+)/.exec(output) ?? [];
  const saved = await turn.sh(`s3lfs cat ${revision}:${path} | sha256sum`);
  insist(saved.output.startsWith(edit), `${verb} lost an edit`);
}

async function stashAndPop(turn) {
  await turn.write(turn.asset());
  const [before, stashes] = [files(turn), git(turn.team, turn.tree, 'stash', 'list').length];
  const { code } = await turn.sh('s3lfs stash -q');
  turn.oracle.checkAll();
  if (
    code !== 0 ||
    git(turn.team, turn.tree, 'stash', 'list').length === stashes ||
    turn.pick([true, false, false])
  )
    return;
  await turn.sh('s3lfs cache --prune');
  await turn.sh('s3lfs stash pop -q');
  const edits = JSON.parse(before).filter(([, hash]) => turn.oracle.unrecorded.get(turn.tree).has(hash));
  const after = filesIn(turn.team, turn.tree);
  for (const [path, hash] of edits) insist(after.get(path) === hash, `the stash did not bring back ${path}`);
}

async function moveByHand(turn) {
  const from = turn.asset();
  const to = `${turn.pick(['data', 'sets'])}/moved-${turn.play.edits++}`;
  if ((await turn.sh(`mkdir -p data sets; mv ${from} ${to}`)).code !== 0) return;
  turn.oracle.observe(turn.tree);
  for (const path of [from, to]) turn.leftAlone.get(turn.tree).add(path);
  await turn.record(`s3lfs add ${to} ${from} && s3lfs commit -qm move`, to);
}

/** Whoever gets a lock has the version that its last holder published. */
async function editUnderLock(turn) {
  const path = turn.pick([...turn.entries().keys()].filter((each) => /\/[cd]-/.test(each)));
  if (!path) return;
  const { handovers } = turn.oracle;
  if ((await turn.sh(`s3lfs lock ${path}`)).code === 0) {
    const history = git(turn.team, turn.tree, 'rev-list', 'HEAD').map((commit) =>
      entriesAt(turn.team, turn.tree, commit),
    );
    const isHad = [turn.entries(), ...history].some((entries) => entries.get(path) === handovers.get(path));
    insist(isHad || !handovers.has(path), `${turn.tree} got the lock on ${path} without its last version`);
  } else if (turn.pick([true, false]) || (await turn.sh(`s3lfs lock --force ${path}`)).code !== 0) return;
  await turn.write(path);
  const { code } = await commitOnly(turn, path, `s3lfs commit -qm locked ${path}`);
  const { output } = await turn.push();
  const isReleased = new RegExp(`released your locks.*(\\n  .*)*\\n  ${path}`).test(output);
  if (code === 0 && isReleased) handovers.set(path, committed(turn).get(path));
  else handovers.delete(path);
}

export const VERBS = {
  commitOne: [3, commitOne],
  commitAll: [2, (turn) => turn.record('s3lfs commit -qam work')],
  stage: [2, stage],
  unstage: [1, unstage],
  discard: [2, discard],
  stashAndPop: [2, stashAndPop],
  pullByVerb: [
    3,
    (turn) => turn.combine(`s3lfs pull -q ${turn.pick(['--no-rebase', '--rebase'])} origin main`),
  ],
  moveByHand: [2, moveByHand],
  editUnderLock: [4, editUnderLock],
  unlock: [1, (turn) => turn.sh(`s3lfs unlock --all ${turn.pick(['', '--force'])}`)],
};
