import * as fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import {
  CRATE,
  createGame,
  DOORS,
  picture,
  PROJECT_FILES,
  rename,
  save,
  share,
  WALL,
  withMeta,
} from '../studio/game.js';
import { faults } from '../support/s3-server.js';
import { startApp } from './running.js';

const [FLOOR, HERS, HIS, ROCK] = ['floor', 'hers', 'his', 'rock'].map((name) => `Assets/Props/${name}.tga`);
const SEND = { paths: [], message: '' };

describe.each(DOORS)('through the door %s', (door) => {
  test('two names for one file are one question, and a save during a conflict can be kept', async () => {
    const { ana, ben } = await createGame(door);
    rename(ben, FLOOR, HIS);
    await share(ben, { [WALL]: picture('his') });
    rename(ana, FLOOR, HERS);
    save(ana, { [WALL]: picture('hers') });
    const app = await startApp(ana);
    await app.attempt('submit', { paths: [HERS, WALL], message: 'Mine' });
    const conflicts = async () => (await app.ask('work')).conflicts;
    expect(await conflicts()).toMatchObject([
      { path: FLOOR, isRename: true, mine: { path: HERS }, theirs: { path: HIS } },
      { path: WALL, canEdit: false },
    ]);
    await app.act('settle', { paths: [FLOOR], side: 'theirs' });
    save(ana, { [WALL]: picture('both') });
    await app.waitFor(conflicts).toMatchObject([{ path: WALL, canEdit: true }]);
    await app.act('settle', { paths: [WALL], side: 'edited' });
    await app.act('submit', SEND);
    await ben.s3lfs('pull');
    for (const clone of [ana, ben])
      clone.expectFiles({
        [WALL]: picture('both'),
        [HIS]: PROJECT_FILES[FLOOR],
        [`${HIS}.meta`]: PROJECT_FILES[`${FLOOR}.meta`],
        [HERS]: undefined,
        [`${HERS}.meta`]: undefined,
      });
  });

  test('unsent work that a teammate has since locked can be taken back, and the rest sent', async () => {
    const { ana, ben, server } = await createGame(door);
    const app = await startApp(ana);
    const edits = { [WALL]: picture('wall 2'), ...withMeta({ [ROCK]: picture('rock') }) };
    save(ana, edits);
    server.inject(/./, faults.reset);
    await app.attempt('submit', { paths: [WALL, ROCK], message: 'Offline' });
    server.heal();
    await share(ben, { [CRATE]: picture('crate 2') });
    await ben.s3lfs('lock', WALL);
    expect((await app.attempt('submit', SEND)).problem.advice).toContain('Take back');
    await app.act('takeBack');
    expect(await app.rows()).toEqual([`new ${ROCK} +`, `changed ${WALL}`]);
    await app.start('submit', { paths: [ROCK], message: 'A rock' });
    expect((await app.act('discard', { paths: [WALL] })).notes[0].message).toContain('was not done');
    await ben.s3lfs('pull');
    ana.expectFiles({ ...edits, [CRATE]: picture('crate 2') });
    ben.expectFiles({ ...edits, [WALL]: PROJECT_FILES[WALL] });
  });

  test("what a power cut leaves of a pull is not taken for the artist's work", async () => {
    const { ana, ben } = await createGame(door);
    const theirs = {
      [`${CRATE}.meta`]: 'new\n',
      [`${WALL}.meta`]: 'new too\n',
      ...withMeta({ [ROCK]: picture('rock') }),
    };
    await share(ben, { ...theirs, [WALL]: picture('wall 2') });
    await ana.git('fetch');
    // As git leaves things when it is killed between two files.
    ana.write({
      '.git/s3lfs/merging': await ana.gitText('rev-parse', 'HEAD', 'origin/main'),
      '.git/index.lock': '',
      [`${CRATE}.meta`]: theirs[`${CRATE}.meta`],
      [`${ROCK}.meta`]: theirs[`${ROCK}.meta`],
    });
    ana.delete(`${WALL}.meta`);
    const app = await startApp(ana);
    const refused = await app.attempt('submit', { paths: [`${WALL}.meta`], message: 'Not mine' });
    expect(refused.problem.title).toContain('cut short');
    fs.utimesSync(ana.path('.git/index.lock'), 1, 1);
    await app.act('getLatest');
    ana.expectFiles({ ...theirs, [WALL]: picture('wall 2') });
    expect(await app.rows()).toEqual([]);
  });
});
