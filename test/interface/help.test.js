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
