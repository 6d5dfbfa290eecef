import { describe, expect, test } from 'vitest';
import {
  CRATE,
  createGame,
  DOCK,
  DOORS,
  lastCommit,
  picture,
  PROJECT_FILES,
  rename,
  save,
  SCRIPT,
  share,
  WALL,
  withMeta,
} from '../studio/game.js';
import { sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { startApp } from './running.js';

const [FLOOR, OLD, TILE, ROCK] = ['floor', 'old', 'tile', 'rock [1]'].map(
  (name) => `Assets/Props/${name}.tga`,
);

describe.each(DOORS)('through the door %s', (door) => {
  test('each kind of change is listed with its sidecar, discarded and brought back, and what is ticked is submitted', async () => {
    const { ana, ben } = await createGame(door);
    const app = await startApp(ana);
    const edits = {
      [WALL]: picture('mine'),
      [SCRIPT]: 'class Mine {}\n',
      ...withMeta({ [ROCK]: picture('rock') }),
    };
    save(ana, edits);
    rename(ana, FLOOR, TILE);
    for (const path of [OLD, `${OLD}.meta`]) ana.delete(path);
    const all = [
      `changed ${SCRIPT}`,
      `deleted ${OLD} +`,
      `new ${ROCK} +`,
      `moved ${TILE} +`,
      `changed ${WALL}`,
    ];
    await app.waitFor(app.rows).toEqual(all);
    await ana.s3lfs('add', ROCK, WALL);

    const paths = [SCRIPT, OLD, ROCK, TILE, WALL];
    expect(await app.act('discard', { paths })).toMatchObject({ canUndo: true });
    ana.expectFiles({ ...PROJECT_FILES, [ROCK]: undefined, [`${ROCK}.meta`]: undefined, [TILE]: undefined });
    expect(await app.rows()).toEqual([]);
    await app.act('discard', { paths });
    await app.act('undo');
    ana.expectFiles({ ...edits, [OLD]: undefined, [FLOOR]: undefined, [TILE]: PROJECT_FILES[FLOOR] });
    expect(await app.rows()).toEqual(all);

    // A teammate is first, with another file.
    await share(ben, { [CRATE]: picture('ben') });
    const given = { paths: [OLD, ROCK, TILE, SCRIPT], message: '#1 --amend $(x)' };
    const clicks = await Promise.all([app.start('submit', given), app.start('submit', given)]);
    expect(clicks.filter(({ task }) => task)).toHaveLength(1);
    expect((await app.ended()).problem).toBeUndefined();
    await app.act('submit', given);
    expect(await app.ask('work')).toMatchObject({ rows: [{ path: WALL }], missing: 0 });
    expect((await app.ask('work')).unsent).toBeUndefined();
    ana.expectFiles({ [CRATE]: picture('ben'), [WALL]: picture('mine') });
    await ben.s3lfs('pull');
    ben.expectFiles({
      ...edits,
      [WALL]: PROJECT_FILES[WALL],
      [OLD]: undefined,
      [`${TILE}.meta`]: PROJECT_FILES[`${FLOOR}.meta`],
    });
    expect(await ben.gitText('log', '--no-merges', '--author=Test', '--format=%s')).toBe(
      `${given.message}\nfirst`,
    );
  });

  test('it tells of a lock and of a newer version, shows what is coming, and settles conflicts with both versions kept', async () => {
    const { ana, ben } = await createGame(door);
    const app = await startApp(ana);
    await ben.s3lfs('lock', WALL);
    const mine = { [WALL]: picture('ana'), [CRATE]: picture('ana too'), [DOCK]: 'mine\n' };
    save(ana, mine);
    await app.waitFor(() => app.ask('locks')).toMatchObject([{ path: WALL, name: 'Ben', mine: false }]);
    const given = { paths: Object.keys(mine), message: 'Mine' };
    expect((await app.attempt('submit', given)).problem).toMatchObject({
      title: 'Ben has this locked',
      advice: expect.stringContaining('Nothing was submitted'),
      paths: [WALL],
    });

    const theirs = { [WALL]: picture('ben'), [CRATE]: picture('ben too'), [DOCK]: 'theirs\n' };
    await share(ben, theirs);
    await ben.s3lfs('unlock', WALL);
    await app
      .waitFor(
        async () => (
          await app.ask('pulse', { eager: 1 }),
          (await app.ask('work')).rows.map((row) => row.isOutOfDate)
        ),
      )
      .toEqual([true, true, true]);
    const { incoming } = await app.ask('work');
    expect(incoming.commits).toMatchObject([{ author: 'Ben' }]);
    expect((await app.ask('changes', { from: incoming.from, to: incoming.to })).total).toBe(3);
    expect((await app.attempt('getLatest')).problem.title).toMatch(/^A teammate has sent a newer version/);
    expect((await app.attempt('lock', { paths: [CRATE] })).problem.title).toBe('There is a newer version');

    expect((await app.attempt('submit', given)).problem.title).toBe(
      'You and a teammate have changed the same files',
    );
    const { conflicts, rows } = await app.ask('work');
    expect([conflicts.map(({ path }) => path), rows]).toEqual([[CRATE, WALL, DOCK], []]);
    expect(conflicts[1]).toMatchObject({
      mine: { id: sha256(mine[WALL]) },
      theirs: { id: sha256(theirs[WALL]) },
    });
    await app.act('settle', { paths: [WALL], side: 'theirs' });
    expect((await app.attempt('submit', { paths: [], message: '' })).problem.title).toMatch(
      /conflicts to settle/,
    );
    await app.act('settle', { paths: [CRATE, DOCK], side: 'mine' });
    await app.act('submit', { paths: [], message: '' });
    await ben.s3lfs('pull');
    for (const clone of [ana, ben]) clone.expectFiles({ ...mine, [WALL]: theirs[WALL] });

    const dropped = (await app.ask('history', { rev: '~work', path: WALL })).find(
      ({ commit }) => commit.subject === 'Mine',
    );
    await app.act('lock', { paths: [WALL, CRATE] });
    await app.act('bringBack', { paths: [WALL], at: dropped.commit.id });
    const { notes } = await app.act('submit', { paths: [WALL], message: 'Mine after all' });
    expect([notes, await ana.gitText('log', '-1', '--format=%s')]).toEqual([[], 'Mine after all']);
    expect([await lastCommit(ana), await app.ask('locks')]).toMatchObject([
      [`changed ${WALL}`],
      [{ path: CRATE }],
    ]);
    ana.expectFiles(mine);
    save(ana, { [CRATE]: picture('more') });
    expect((await app.attempt('unlock', { paths: [CRATE] })).problem.title).toBe(
      'It has changes that your team does not have',
    );
  });

  test('work that could not be sent stays in sight, through a kill and a switch of branch', async () => {
    const { ana, ben, server } = await createGame(door);
    await ben.git('switch', '-qc', 'winter');
    await share(ben, { [CRATE]: picture('snow') }, '-u', 'origin', 'winter');
    let app = await startApp(ana);
    save(ana, { [WALL]: picture('offline') });
    server.inject(/./, faults.reset);
    expect((await app.attempt('submit', { paths: [WALL], message: 'Offline' })).problem).toMatchObject({
      title: 'The file store cannot be reached',
      advice: expect.stringContaining('safe on this computer'),
    });
    server.heal();
    const killed = new Promise((resolve) =>
      server.inject(/PUT .*packs/, () => void resolve(app.stop('SIGKILL')), { times: 1 }),
    );
    await app.start('submit', { paths: [], message: '' });
    await killed;

    app = await startApp(ana);
    expect((await app.ask('work')).unsent.commits).toMatchObject([{ subject: 'Offline' }]);
    save(ana, { [CRATE]: picture('in the way'), [OLD]: picture('goes along') });
    expect((await app.attempt('switchBranch', { branch: 'origin/winter' })).problem.paths).toEqual([CRATE]);
    await app.act('discard', { paths: [CRATE] });
    await app.act('switchBranch', { branch: 'origin/winter' });
    ana.expectFiles({ [CRATE]: picture('snow'), [WALL]: PROJECT_FILES[WALL], [OLD]: picture('goes along') });
    expect(await app.ask('work')).toMatchObject({ branch: 'winter', unsentBranches: ['main'] });
    await app.act('switchBranch', { branch: 'main' });
    await app.act('submit', { paths: [], message: '' });

    const other = await startApp(ben);
    await other.act('switchBranch', { branch: 'main' });
    await other.act('getLatest');
    ben.expectFiles({ ...PROJECT_FILES, [WALL]: picture('offline') });
  });
});
