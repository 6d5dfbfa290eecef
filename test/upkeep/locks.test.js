import { expect, test } from 'vitest';
import { faults } from '../support/s3-server.js';
import { createClones, createTeam } from '../support/world.js';

async function createPair(files, serverOptions) {
  const team = await createTeam(files, serverOptions);
  await team.ben.git('config', 'user.name', 'Ben');
  await team.ben.git('config', 'user.email', 'ben@example.com');
  return team;
}

test('of clones that race for a lock, exactly one wins', async () => {
  const { repo, server } = await createClones({ a: 'a' });
  const clones = await Promise.all(['w', 'x', 'y', 'z'].map((name) => repo.clone(name)));
  const waiting = [];
  const together = () =>
    new Promise(
      (resolve) => waiting.push(resolve) === clones.length && waiting.forEach((release) => release()),
    );
  server.inject(/^PUT .*locks\/[0-9a-f]{64}/, faults.after(together), { times: clones.length });
  const outcomes = await Promise.all(clones.map((clone) => clone.attempt('lock', 'a')));
  expect(outcomes.map(({ code }) => code).sort()).toEqual([0, 1, 1, 1]);
});

test("track warns of someone else's lock, and push refuses until it is released", async () => {
  const { ana, ben, server } = await createPair({ 'art/a': 'a', 'art/b': 'b' });
  // The first answer is lost, so the retry meets its own lock.
  server.inject(
    /^PUT .*locks\/[0-9a-f]{64}/,
    async (answer, response) => faults.reset(await answer(), response),
    { times: 1 },
  );
  await ben.in('art').s3lfs('lock', 'a');
  expect((await ana.json('locks')).locks).toEqual([
    {
      path: 'art/a',
      name: 'Ben',
      email: 'ben@example.com',
      time: expect.stringMatching(/^20.*Z$/),
      mine: false,
    },
  ]);
  for (const command of ['lock', 'unlock'])
    expect(await ana.attempt(command, 'art/a')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('locked by Ben <ben@example.com>'),
    });

  await ana.save({ 'art/b': 'free' });
  await ana.git('push');
  await ben.git('pull');
  await ben.save({ 'art/a': "the owner's" });
  await ben.git('push');
  await ana.git('pull');
  ana.write({ 'art/a': 'trespass' });
  expect((await ana.s3lfs('track', '--modified')).stderr).toMatch(/warning: locked by Ben.*\n {2}art\/a\n/);
  await ana.commit();
  expect(await ana.tryGit('push')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('someone else has locked'),
  });
  expect((await ana.attempt('push')).code).toBe(1);
  expect((await ana.s3lfs('unlock', '--force', 'art')).stdout).toBe('Unlocked 1 file\n');
  await ana.git('push');
  expect((await ben.s3lfs('locks')).stdout).toBe('');
});

test('lock warns of a newer version upstream, and a key that may not read locks only warns', async () => {
  const { ana, ben, server } = await createPair({ a: 'a', b: 'b', c: 'c' }, {});
  await ana.save({ a: 'newer' });
  await ana.git('push');
  await ben.save({ b: 'my own' });
  expect((await ben.s3lfs('lock', '.')).stderr).toMatch(/newer version than the one on disk\n {2}a\nhint/);
  server.options.allow = ['GetObject', 'PutObject'];
  await ana.save({ c: 'unaware' });
  expect((await ana.git('push')).stderr).toContain('could not check for locks');
});

test.each(['ignore', 'refuse'])('a store that would %s the condition holds no locks', async (conditions) => {
  const { repo } = await createClones({ a: 'a' }, { conditions });
  expect(await repo.attempt('lock', 'a')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('does not enforce'),
  });
  expect((await repo.json('locks')).locks).toEqual([]);
});
