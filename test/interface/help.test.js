import { expect, test } from 'vitest';
import { createWorld } from '../support/world.js';

test.for([
  ['stash', 'stash -u'],
  ['lfs', 'lfs install'],
  ['s3', 's3 put'],
  ['stash pop', 'stash pop 1'],
])('the help of %s has examples', async ([command, example]) => {
  const { folder } = await createWorld();
  const { stdout } = await folder('.').s3lfs(...command.split(' '), '--help');
  expect(stdout.split('Examples:')).toEqual([
    expect.any(String),
    expect.stringContaining(`s3lfs ${example}`),
  ]);
});

test('only a command that takes the plain layout offers it', async () => {
  const home = (await createWorld()).folder('.');
  expect((await home.s3lfs('init', '--help')).stdout).toContain('--layout');
  expect((await home.s3lfs('lfs', 'init', '--help')).stdout).not.toContain('--layout');
});

test('the first screen has a dozen commands, and help --all has every one', async () => {
  const home = (await createWorld()).folder('.');
  const commandsIn = (text) => new Set(text.match(/(?<=^ {2})(?!s3lfs )[a-z][\w-]*/gm));
  const [first, all] = [(await home.s3lfs('--help')).stdout, (await home.s3lfs('help', '--all')).stdout];
  expect(first.split('\n').length).toBeLessThanOrEqual(45);
  expect(commandsIn(first).size).toBeLessThanOrEqual(13);
  expect([...commandsIn(all)]).toEqual(
    expect.arrayContaining([...commandsIn(first), 'track', 'cleanup', 'lfs', 's3']),
  );
  expect((await home.s3lfs('help', 'stash', 'pop')).stdout).toContain('stash pop 1');
  expect(await home.attempt('help', 'nothing')).toMatchObject({ code: 2 });
});
