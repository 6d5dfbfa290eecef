import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/world.js';
import { createStudio, publish } from './studio.js';

const PATH = 'art/hero.psd';
const edit = ({ ana }) => ana.write({ [PATH]: 'mine', 'src/main.py': 'new code' });
const erase = ({ ana }) => ana.delete(PATH);
const rename = ({ ana }) => fs.renameSync(ana.path(PATH), ana.path('art/new.psd'));
const create = ({ ana }) => ana.write({ 'art/new.psd': 'new', 'src/main.py': 'new code' });
const theirs = ({ ben }) => publish(ben, { [PATH]: 'theirs' });
const run =
  (line) =>
  ({ ana }) =>
    ana.spawn('sh', ['-c', line]);
const byBen =
  (line) =>
  ({ ben }) =>
    ben.succeed('sh', ['-c', line]);
const lockable = [
  run('echo "lockable: [art]" >> .s3lfsconfig && git commit -am x && git push'),
  byBen('git pull'),
];
const handOn = (push) => byBen(`s3lfs lock ${PATH} && echo theirs > ${PATH} && s3lfs commit -m x && ${push}`);

/** Steps whose last prints hints, and the path that they are about, if it is not the usual one. */
const STATES = {
  'status of an edit': [[edit, run('s3lfs status')]],
  'status of a deletion': [[erase, run('s3lfs status')]],
  'status of a move': [[rename, run('s3lfs status')], 'art/new.psd'],
  'status of a new file': [[run('echo new > art/new.psd; s3lfs status')], 'art/new.psd'],
  'status of staged and recorded edits': [
    [edit, run('s3lfs add art; echo more >> art/hero.psd; s3lfs track art; s3lfs status')],
  ],
  'status of a pending version': [[edit, run('git commit -am x >/dev/null 2>&1; s3lfs status')]],
  'a pull onto an edit': [[theirs, edit, run('git pull && s3lfs status && s3lfs checkout --theirs art')]],
  'a pull that removes an edited asset': [
    [byBen(`s3lfs rm ${PATH} && git commit -m x && git push`), edit, run('git pull && s3lfs status')],
  ],
  'a pull that is refused': [[theirs, edit, run('s3lfs pull')]],
  'a pull that is refused for a staged version': [[theirs, edit, run('s3lfs add art; s3lfs pull')]],
  'a pull onto a move': [[theirs, rename, run('git pull')], 'art/new.psd'],
  'a pull onto a deletion': [[theirs, erase, run('git pull')]],
  'a merge conflict': [
    [theirs, edit, run('git commit -am x >/dev/null 2>&1; git pull; s3lfs status; s3lfs commit -m x')],
  ],
  'a commit that leaves an edit out': [[edit, run('git commit -m x src')]],
  'a commit that leaves a new file out': [[create, run('git commit -am x')], 'art/new.psd'],
  'a commit that leaves a deletion out': [[erase, run('git commit --allow-empty -m x')]],
  'a commit that git finds empty': [[edit, run('git commit -m x')]],
  'a push with an edit': [[run('git commit --allow-empty -m x'), edit, run('git push')]],
  'a switch with a deletion': [[erase, run('git switch -c other')]],
  "git's stash": [[edit, run('git stash')]],
  'a hard reset': [[edit, run('git reset --hard')]],
  'a stash that leaves a new file': [[create, run('s3lfs stash')]],
  'a pop onto an edit': [[edit, run(`s3lfs stash && echo later > ${PATH} && s3lfs stash pop`)]],
  'a restore': [[edit, run('s3lfs restore art')]],
  'a checkout onto an edit': [[edit, run('s3lfs checkout art')]],
  'an rm of an edit': [[edit, run('s3lfs rm art')]],
  'a track of an ignored file': [[create, run('echo new.psd >> .gitignore; s3lfs track art')], 'art/new.psd'],
  'a lock that is behind': [[...lockable, handOn('git push'), run(`s3lfs lock ${PATH}`)]],
  'a lock that is behind another branch': [
    [...lockable, handOn('git push origin HEAD:side'), run(`s3lfs lock ${PATH}`)],
  ],
  'an unlock of an edit': [[...lockable, run(`s3lfs lock ${PATH}`), edit, run('s3lfs unlock --all')]],
  "someone else's lock": [[byBen(`s3lfs lock ${PATH}`), run(`s3lfs lock ${PATH}`)]],
  'displaced hooks': [[run('rm .git/hooks/pre-push; s3lfs status')]],
};

test.skipIf(process.platform === 'win32').for(Object.keys(STATES))(
  'every hint works after %s',
  async (name) => {
    const [steps, path = PATH] = STATES[name];
    const team = await createStudio({ server: {} });
    let outcome;
    for (const step of steps) outcome = await step(team);
    const commands = new Set((outcome.stdout + outcome.stderr).match(/(?<=`)(s3lfs|git) [^`]+(?=`)/g));
    expect(commands.size).toBeGreaterThan(0);

    const [saved, objects] = [temporaryFolder(), team.server.save()];
    fs.cpSync(team.home, saved, { recursive: true });
    for (const command of commands) {
      await team.ana.succeed('sh', ['-c', command.replace('PATH', path)]);
      fs.rmSync(team.home, { recursive: true });
      fs.cpSync(saved, team.home, { recursive: true });
      team.server.load(objects);
    }
  },
);
