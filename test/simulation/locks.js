// What people do with locks, at either door.
import { faults } from '../support/s3-server.js';

const lockable = (turn) => [...turn.entries().keys()].filter((path) => /\/[cd]-/.test(path));
const tool = (turn) => (turn.team.isLfs ? turn.pick(['git lfs', 'git lfs', 's3lfs']) : 's3lfs');
const lock = (turn, path, command = `${tool(turn)} lock`) => turn.lock(path, command);

/** Makes a step of one that needs a lockable file. */
const onFile = (step) => async (turn) => {
  const path = turn.pick(lockable(turn));
  if (path) await step(turn, path);
};

async function unlockAll(turn) {
  const { output } = await turn.sh(`s3lfs unlock --all --json ${turn.pick(['', '--force'])} 2>/dev/null`);
  for (const path of JSON.parse(output).unlocked ?? []) turn.oracle.locks.released(turn.tree, path);
}

async function breakLock(turn, path) {
  if ((await turn.sh(`s3lfs unlock --force ${path}`)).code === 0) turn.oracle.locks.told.delete(path);
}

/** The store carries a release out and its answer is lost. Someone else takes the lock before the next try. */
async function unlockTwice(turn, path) {
  const { team, oracle } = turn;
  await breakLock(turn, path);
  if (!(await lock(turn, path, 's3lfs lock --force'))) return;
  team.say('the answer to the next delete is lost, and the line after next runs before it is tried again');
  const loseAnswer = async (answer, response) => {
    await answer();
    oracle.locks.released(turn.tree, path);
    await lock(turn.other(), path, 's3lfs lock --force');
    faults.reset(answer, response);
  };
  team.server.inject(/^DELETE .*locks\//, loseAnswer, { times: 1 });
  await turn.sh(`${tool(turn)} unlock --force ${path}`).finally(() => team.server.heal());
}

/** A lock is killed once the store has taken it, and is then asked for again. */
async function killLock(turn, path) {
  const kill = async (answer, _response, { method, key }) => {
    const reply = await answer();
    return method === 'PUT' && /locks\/\w{64}/.test(key) ? turn.team.kill() : reply;
  };
  await turn.troubled('s3lfs is killed when the store has its lock', kill, {}, () =>
    lock(turn, path, 's3lfs lock'),
  );
  await lock(turn, path, 's3lfs lock');
}

async function lockAtOnce(turn) {
  await Promise.all(lockable(turn).map((path) => lock(turn, path, 's3lfs lock --force')));
}

export const LOCKS = {
  lock: [2, onFile(lock)],
  lockInTwoClones: [
    1,
    onFile((turn, path) => Promise.all([turn, turn.other()].map((each) => lock(each, path)))),
  ],
  lockAtOnce: [1, lockAtOnce],
  killLock: [1, onFile(killLock)],
  unlockTwice: [1, onFile(unlockTwice)],
  breakLock: [1, onFile(breakLock)],
  unlockAll: [3, unlockAll],
};
