import { expect, test } from 'vitest';
import { Repository } from '../../dist/index.js';
import { KiB, manyFiles, sha256 } from '../support/data.js';
import { createTeam, MANIFEST } from '../support/world.js';

const NOW = ['cleanup', '--force', '--grace', '0'];

test("a stranger's shallow clone stops a cleanup, and one of our own does not", async () => {
  const { ana, folder, gitRepository, bucket, remote } = await createTeam({ a: 'a' });
  const uploadShallowly = async (origin, name) => {
    await folder('.').git('clone', '--depth=1', `file://${origin.root}`, name);
    folder(name).write({ made: `by ${name}` });
    await folder(name).s3lfs('track', 'made');
  };
  await uploadShallowly(remote, 'our-ci');
  await ana.s3lfs(...NOW);
  const stranger = await gitRepository('stranger');
  await stranger.s3lfs('init', bucket.name, 'project');
  await stranger.commit();
  await stranger.commit();
  await uploadShallowly(stranger, 'their-ci');
  expect(await ana.attempt(...NOW)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('"their-ci" has uploaded here'),
  });
});

test('a cleanup and a purge keep all that an unreadable manifest mentions, and go on', async () => {
  const { ana, bucket } = await createTeam({ a: 'first', secret: 'secret' });
  for (const a of ['orphan', 'mentioned']) {
    ana.write({ a });
    await ana.s3lfs('track', 'a');
  }
  await ana.save({ [MANIFEST]: `<<<<<<< ours\n${ana.text(MANIFEST)}` });
  await ana.git('checkout', 'HEAD~', '--', MANIFEST);
  await ana.commit();
  await ana.git('update-ref', '-d', 'refs/s3lfs/undone');
  expect((await ana.json(...NOW)).going.map((version) => version.sha256)).toEqual([sha256('orphan')]);
  expect(await bucket.keys()).toContain(`project/recipes/${sha256('mentioned')}`);
  expect((await ana.json('remove', '--purge-from-s3', 'secret')).purged).toEqual(['secret']);
});

test('a cleanup spares what was pushed while it waited for an answer', async () => {
  const { ana, ben, env } = await createTeam({ a: 'first' });
  await ben.git('switch', '-c', 'topic');
  await ben.save({ a: 'late' });
  await ben.s3lfs('push');
  const saved = { ...process.env };
  Object.assign(process.env, env);
  const confirm = async ({ going }) => (await ben.git('push', 'origin', 'topic'), going.length === 1);
  const result = await (
    await Repository.open(ana.root)
  )
    .cleanup({ grace: 0, confirm })
    .finally(() => (process.env = saved));
  expect(result).toMatchObject({ done: true, going: [] });
  await ana.s3lfs('verify', '--history');
});

test('a pull reads no more of the history after many commits', async () => {
  const { ana, ben } = await createTeam({ mine: 'v1', other: 'other' });
  await ben.git('pull');
  for (let index = 0; index < 20; index++) {
    ben.write({ [MANIFEST]: `# ${index}\n${ben.text(MANIFEST)}` });
    await ben.git('commit', '--no-verify', '-qam', 'note');
  }
  await ben.save({ mine: 'v2' });
  await ben.git('push');
  await ana.with({ GIT_TRACE: ana.path('.git/trace') }).git('pull');
  ana.expectFiles({ mine: 'v2' });
  expect(ana.text('.git/trace')).toContain('git cat-file');
  expect(ana.text('.git/trace')).not.toContain('git log');
});

test.each([['0'], ['14d']])('a cleanup with a grace of %s gathers small uploads', async (grace) => {
  const { ana, server } = await createTeam({ 'data/first': 'first' }, {});
  const files = {};
  for (let round = 0; round < 6; round++) {
    ana.write(Object.assign(files, manyFiles(`data/${round}`, 4, 2 * KiB)));
    await ana.s3lfs('track', 'data');
  }
  await ana.commit();
  await ana.git('push');
  server.options.daysAhead = 15;
  await ana.s3lfs('cleanup', '--force', '--grace', grace);
  expect((await ana.json('cleanup', '--dry-run', '--grace', grace)).hasWork).toBe(false);
  const clone = await ana.clone();
  expect((await server.measure(() => clone.s3lfs('checkout', '--all'))).requests).toHaveLength(3);
  clone.expectFiles(files);
});

test('a cleanup does not empty the trash of the last recipe whose packs are all there', async () => {
  const { ana, server, bucket } = await createTeam({ 'data/0': '0' }, {});
  for (const name of '123') {
    ana.write({ [`data/${name}`]: name });
    await ana.s3lfs('track', 'data');
  }
  await ana.commit();
  const small = await bucket.keys('project/packs/');
  server.options.daysAhead = 15;
  await ana.s3lfs('cleanup', '--force');
  await bucket.delete((await bucket.keys('project/packs/')).find((key) => !small.includes(key)));
  server.options.daysAhead = 30;
  await ana.s3lfs('cleanup', '--force');
  await ana.s3lfs('verify', '--deep');
});
