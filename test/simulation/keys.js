// What an encrypted store adds: members come and go, and nothing is ever stored in the open.
import { generateX25519Identity, identityToRecipient } from 'age-encryption';
import { faults } from '../support/s3-server.js';
import { insist } from './team.js';
import { CATCH_UP, moveStore } from './upkeep.js';

const publicKey = await identityToRecipient(await generateX25519Identity());

/** A removal starts a new data key, at times in the middle of a teammate's push. */
async function changeMembers(turn) {
  const { team } = turn;
  const change = async () => {
    await team.run('ops', `git fetch -q; s3lfs key add guest ${publicKey} && s3lfs key remove guest`);
    await team.learnKeys();
  };
  await turn.write(turn.asset());
  await turn.record('git commit -qa --allow-empty -m work');
  const options = { skip: turn.pick([0, 2, 4, 6]), times: 1 };
  await turn.troubled('a member is removed during the next', faults.after(change), options, (each) =>
    each.push(),
  );
}

/** The provider loses a removal, and a teammate makes another in its place. */
async function partKeyrings(turn) {
  const { team } = turn;
  const remove = (tree) => team.run(tree, `s3lfs key add guest ${publicKey} && s3lfs key remove guest`);
  if ((await team.run('ops', CATCH_UP)).code !== 0 || (await remove('ops')).code !== 0) return;
  team.say('the store loses the newest version of the keyring');
  const versions = [...team.objects.keys()].filter((key) =>
    key.startsWith(`${team.prefix}/encrypted/keyring/`),
  );
  team.objects.delete(versions.sort().at(-1));
  await team.run(turn.tree, 's3lfs key remove guest');
  await team.run('ops', 's3lfs verify --repair');
  const { code, output } = await team.run('ops', 's3lfs key list');
  insist(code === 0 && !output.includes('guest'), 'a repair has not brought the removal back');
  await team.learnKeys();
}

export const KEYS = {
  partKeyrings: [3, partKeyrings],
  changeMembers: [6, changeMembers],
  encrypt: [
    5,
    async (turn) =>
      void (
        (await turn.team.run('ops', `${CATCH_UP} && s3lfs key list`)).code !== 0 &&
        (await moveStore(turn, '--encrypt'))
      ),
  ],
};

export function checkNothingIsOpen({ objects }) {
  const keys = [...objects.keys()];
  for (const [prefix] of keys.filter((key) => key.endsWith('/keyring/000001')).map((key) => key.split('/')))
    for (const key of keys.filter((each) => each.startsWith(`${prefix}/`)))
      insist(/^[^/]+\/((trash\/old-)?encrypted\/|probe)/.test(key), `${key} lies in an encrypted store`);
}
