// What people do with s3lfs's everyday commands, and with locks.
import { entriesAt, filesIn, git } from './looks.js';
import { emailOf, insist } from './team.js';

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
  // A new file in a folder that is no longer tracked goes to git.
  if (outcome.code === 0 && (turn.team.isLfs || !git(turn.team, turn.tree, 'cat-file', '-e', `HEAD:${path}`)))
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
  const path = turn.asset();
  await turn.write(path);
  const stashes = () => git(turn.team, turn.tree, 'rev-list', '-g', '--ignore-missing', 'refs/stash');
  const [edit, before] = [filesIn(turn.team, turn.tree).get(path), stashes()];
  const { code } = await turn.sh('s3lfs stash -q');
  turn.oracle.checkAll();
  const [stash] = stashes();
  const isStashed =
    code === 0 &&
    !before.includes(stash) &&
    stash &&
    entriesAt(turn.team, turn.tree, stash).get(path) === edit;
  if (!isStashed || turn.pick([true, false, false, false])) return;
  const isEvicted = turn.pick([true, false]);
  if (isEvicted) turn.leftAlone.get(turn.tree).add(path);
  await turn.sh(isEvicted ? `s3lfs evict ${path}` : 's3lfs cache --prune');
  await turn.sh('s3lfs stash pop -q');
  const places = [filesIn(turn.team, turn.tree), turn.entries()];
  insist(
    stashes().includes(stash) || places.some((each) => each.get(path) === edit),
    `the stash did not bring back ${path}`,
  );
}

/** A version that is recorded, and in no file, can be had back after its entry is dropped. */
async function dropEvicted(turn) {
  const path = turn.asset();
  await turn.write(path);
  const edit = filesIn(turn.team, turn.tree).get(path);
  await turn.record(`s3lfs track ${path}`, path);
  turn.oracle.checkAll([turn.tree]);
  turn.leftAlone.get(turn.tree).add(path);
  if (turn.entries().get(path) !== edit || (await turn.sh(`s3lfs evict ${path}`)).code !== 0) return;
  const { output } = await turn.sh(`s3lfs ${turn.pick(['restore', 'rm', 'rm --force', 'remove'])} ${path}`);
  if (turn.entries().get(path) === edit) return;
  const [, revision] = /checkout --rev (\w+)/.exec(output) ?? [];
  insist(
    (await turn.sh(`s3lfs cat ${revision}:${path} | sha256sum`)).output.startsWith(edit),
    'a version lost its last name',
  );
}

/** `git clean -x` takes every asset, and no commit passes that on. */
async function cleanAll(turn) {
  const props = `data/prop-${turn.play.edits++}`;
  const made = await turn.record(
    `mkdir -p data; for n in 0 1 2 3 4 5 6 7 8 9; do echo ${props} $n > ${props}-$n; done; s3lfs add ${props}-? && s3lfs commit -qam props`,
  );
  if (made.code === 0) {
    const before = committed(turn);
    for (const path of filesIn(turn.team, turn.tree).keys()) turn.oracle.discard(turn.tree, path);
    await turn.sh('git clean -qxdf; s3lfs commit -qam tweak; s3lfs sync -q');
    insist(committed(turn).size === before.size, 'a commit deleted the assets that git clean took');
  }
  await turn.sh(`s3lfs rm -q --force ${props}-? && s3lfs commit -qm unprop; rm -f ${props}-?`);
}

async function addAtOnce(turn) {
  const paths = [1, 2, 3, 4].map(() => `data/added-${turn.play.edits++}`);
  for (const path of paths) await turn.write(path);
  const outcomes = await Promise.all(paths.map((path) => turn.sh(`s3lfs add -q ${path}`)));
  if ((await turn.record('s3lfs commit -qm added')).code !== 0) return;
  for (const [index, path] of paths.entries())
    insist(
      outcomes[index].code === 0 && committed(turn).has(path),
      'an add that ran beside others was not staged',
    );
  await turn.sh(`s3lfs rm -q ${paths.slice(1).join(' ')} && s3lfs commit -qm fewer`);
}

async function commitBesideUpkeep(turn) {
  const path = turn.asset();
  await turn.write(path);
  const beside = turn.pick(['s3lfs cache --prune', 's3lfs status', 's3lfs push', 's3lfs locks']);
  await Promise.all([commitOnly(turn, path, `s3lfs commit -qm work ${path}`), turn.sh(beside)]);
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
  const { handovers, locks } = turn.oracle;
  const wasHeld = locks.told.get(path) === emailOf(turn.tree);
  if (await turn.lock(path)) {
    const history = git(turn.team, turn.tree, 'rev-list', 'HEAD').map((commit) =>
      entriesAt(turn.team, turn.tree, commit),
    );
    const isHad = [turn.entries(), ...history].some((entries) => entries.get(path) === handovers.get(path));
    insist(
      isHad || wasHeld || !handovers.has(path),
      `${turn.tree} got the lock on ${path} without its last version`,
    );
  } else if (turn.pick([true, false]) || !(await turn.lock(path, 's3lfs lock --force'))) return;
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
  dropEvicted: [2, dropEvicted],
  cleanAll: [1, cleanAll],
  addAtOnce: [2, addAtOnce],
  commitBesideUpkeep: [1, commitBesideUpkeep],
};
