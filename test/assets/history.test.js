import { expect, test } from 'vitest';
import { MiB, noise, sha256 } from '../support/data.js';
import { CLI, createClones, createTeam } from '../support/world.js';

test('log, diff, cat and checkout --rev see every version, across a move', async () => {
  const { ana, ben, server } = await createTeam({ 'art/a': 'one', 'art/b': 'bee', old: 'old' });
  await ana.save({ 'art/a': 'second' }, 'longer');
  await ana.git('push');
  const moving = await server.measure(async () => {
    await ana.s3lfs('mv', 'art', 'textures');
    await ana.commit('move');
    await ana.git('push');
  });
  expect(moving.sent).toBe(0);
  expect(ana.text('.gitignore').match(/^\/.*/gm)).toEqual(['/old', '/textures/']);
  await ben.git('pull');
  ben.expectFiles({ 'textures/a': 'second', art: undefined });

  const lines = (await ben.in('textures').s3lfs('log', 'a')).stdout.replace(
    /^\w{10} {2}\d{4}-\d\d-\d\d +/gm,
    '',
  );
  expect(lines).toBe(
    '6 B  Test  move (current)\n6 B  Test  longer (as ../art/a)\n3 B  Test  first (as ../art/a)\n',
  );
  expect((await ben.s3lfs('diff', 'HEAD~2', 'HEAD')).stdout).toBe(
    'changed  .gitignore (71 B -> 76 B)\nremoved  art/a (3 B)\nadded    textures/a (6 B)\nrenamed  art/b -> textures/b (3 B)\n',
  );
  const changed = async (...args) => (await ben.s3lfs('diff', ...args)).stdout;
  expect(await changed('--', 'HEAD~2', 'HEAD')).toBe(await changed('HEAD~2', 'HEAD'));
  expect(await changed('--', 'HEAD~2..', 'art/a')).toBe('removed  art/a (3 B)\n');
  expect((await ben.s3lfs('cat', '--rev', 'HEAD~2', 'art/a')).stdout).toBe('one');

  await ben.save({ old: 'newer' });
  await ben.s3lfs('checkout', '--rev', 'HEAD~1', 'old');
  await ben.s3lfs('sync');
  expect((await ben.s3lfs('diff')).stdout).toBe('changed  old (5 B -> 3 B)\n');
  await ben.commit();
  expect((await ben.hashesAt('HEAD')).old).toBe(sha256('old'));

  ben.write({ old: 'only here' });
  expect((await ben.attempt('checkout', '--rev', 'HEAD~1', 'old')).code).toBe(1);
  for (const args of [
    ['log', 'never'],
    ['diff', '--', '--output=x'],
    ['diff', 'HEAD~', 'HEAD', 'texturs'],
    ['cat', '--rev', 'nope', 'old'],
  ]) {
    expect((await ben.attempt(...args)).code).toBe(2);
  }
});

test('cat streams from the bucket, and stops when its reader does', async () => {
  const content = noise(80 * MiB);
  const { clone, server } = await createClones({ a: content });
  expect(sha256((await clone.s3lfs('cat', 'a')).bytes)).toBe(sha256(content));
  const head = await server.measure(() =>
    clone.succeed('sh', ['-c', '"$@" | head -c 5', 'sh', process.execPath, CLI, 'cat', 'a']),
  );
  expect([head.result.bytes, head.result.stderr, clone.exists('a')]).toEqual([
    content.subarray(0, 5),
    '',
    false,
  ]);
  expect(head.received).toBeLessThan(60 * MiB);
});

test('mv carries edits, hides the file at its new place, and overwrites nothing', async () => {
  const { repo } = await createClones({ 'art/a': 'a', 'art/b': 'b', top: 'top' });
  repo.write({ 'art/a': 'edited', taken: 'only here' });
  for (const target of ['taken', 'top', '.git/x', 'top/x'])
    expect((await repo.attempt('mv', 'art/a', target)).code).toBe(2);
  await repo.s3lfs('mv', 'art/a', 'docs/');
  await repo.s3lfs('mv', 'top', 'art');
  repo.expectFiles({ 'docs/a': 'edited', 'art/top': 'top', taken: 'only here' });
  expect(await repo.porcelain()).toEqual(['M docs/a']);
  expect(repo.text('.gitignore').match(/^\/.*/gm)).toEqual(['/art/', '/docs/a']);
});
