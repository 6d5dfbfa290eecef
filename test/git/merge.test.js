import { expect, test } from 'vitest';
import { sha256 } from '../support/data.js';
import { createTeam, MANIFEST } from '../support/world.js';

async function add(clone, files) {
  clone.write(files);
  await clone.s3lfs('track', ...Object.keys(files));
  await clone.commit();
}

test('neighbouring entries and rules merge cleanly, beside changes to the header and to other rules', async () => {
  const { ana, ben } = await createTeam({ a: 'a1', b: 'b1', '.gitignore': '1\n2\n' });
  ana.write({
    [MANIFEST]: `# a note\n${ana.text(MANIFEST)}`,
    '.gitignore': `*.log\n${ana.text('.gitignore')}`,
  });
  await add(ana, { a: 'a2', c: 'c' });
  await ana.git('push');
  await add(ben, { b: 'b2', d: 'd' });
  await ben.git('pull');
  ben.expectFiles({ a: 'a2', b: 'b2', c: 'c', d: 'd' });
  expect(ben.text('.gitignore').match(/^[^#\n].*/gm)).toEqual(['*.log', '1', '2', '/a', '/b', '/c', '/d']);
  expect(ben.text(MANIFEST)).toMatch(/^# a note\n/);
  expect(await ben.gitText('status', '--porcelain')).toBe('');
});

async function conflictingPull(...options) {
  const team = await createTeam({ x: 'x', y: 'y', z: 'z', gone: 'gone', calm: 'calm' });
  const { ana, ben } = team;
  await ana.s3lfs('remove', 'gone');
  ana.delete('gone');
  await ana.save({ x: 'ana x', y: 'ana y', z: 'ana z', calm: 'ana calm' });
  await ana.git('push');
  await ben.save({ x: 'ben x', y: 'ben y', z: 'ben z', gone: 'ben gone' });
  await ben.save({ 'code.txt': 'code' });
  expect(await ben.tryGit('pull', ...options)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('checkout --ours'),
  });
  return team;
}

test('when both sides changed an asset, git reports a conflict that each choice settles in part', async () => {
  const { ben } = await conflictingPull();
  ben.expectFiles({ x: 'ben x', calm: 'ana calm' });
  expect(await ben.porcelain()).toEqual(['C gone', 'C x', 'C y', 'C z']);
  await ben.s3lfs('track', '[xyz]');
  await ben.s3lfs('checkout', '--ours', 'x');
  await ben.s3lfs('checkout', '--theirs', 'y', 'gone');
  expect(await ben.porcelain()).toEqual(['C z']);
  expect((await ben.tryGit('commit', '--no-edit')).code).not.toBe(0);
  ben.write({ z: 'merged by hand' });
  await ben.s3lfs('track', 'z');
  await ben.git('commit', '--no-edit');
  const merged = { x: 'ben x', y: 'ana y', z: 'merged by hand', calm: 'ana calm' };
  ben.expectFiles({ ...merged, gone: undefined });
  expect(await ben.hashesAt('HEAD')).toEqual(
    Object.fromEntries(Object.entries(merged).map(([path, text]) => [path, sha256(text)])),
  );
});

test.each([
  ['merge', []],
  ['rebase', ['--rebase']],
])('an aborted %s puts the assets back', async (command, options) => {
  const { ben } = await conflictingPull(...options);
  ben.expectFiles({ calm: 'ana calm' });
  await ben.git(command, '--abort');
  ben.expectFiles({ x: 'ben x', gone: 'ben gone', calm: 'calm' });
});

test('choosing a side keeps a file that was edited since', async () => {
  const { ben } = await conflictingPull();
  ben.write({ x: 'only here' });
  expect((await ben.attempt('checkout', '--theirs', '--all')).code).toBe(1);
  ben.expectFiles({ x: 'only here', y: 'ana y' });
  expect(await ben.porcelain()).toEqual(['C x']);
});
