import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { hasProgram, PROJECT } from '../support/world.js';
import { createStudio, EDITS, publish } from './studio.js';

const hasLefthook = hasProgram('lefthook');
const OTHER_JOBS = 'pre-push:\n  jobs:\n    - run: echo checked\n';

test.skipIf(!hasLefthook)(
  'hooks that lefthook has displaced are named by the push, by status and by a commit',
  async () => {
    const { ana } = await createStudio();
    await ana.save({ ...EDITS, 'lefthook.yml': OTHER_JOBS });
    await ana.succeed('lefthook', ['install']);
    const outcomes = [
      await ana.git('push'),
      await ana.s3lfs('status'),
      await ana.save({ 'art/hero.psd': 'again' }),
    ];
    for (const { stderr } of outcomes)
      expect(stderr).toMatch(/no longer run s3lfs, so a push uploads no asset: pre-push\n.*lefthook/);
  },
);

test.skipIf(!hasLefthook)(
  "with the manual's settings, lefthook runs s3lfs, however often it is installed",
  async () => {
    const { ana, ben } = await createStudio();
    const [, settings] = /```yaml\n(# lefthook.yml[^`]+)```/.exec(
      fs.readFileSync(join(PROJECT, 'docs/git.md'), 'utf8'),
    );
    await publish(ana, { 'lefthook.yml': settings });
    await ben.git('pull');
    for (const clone of [ana, ben])
      for (const command of ['lefthook install', 's3lfs install', 'lefthook install'])
        await clone.succeed('sh', ['-c', command]);
    expect((await ana.s3lfs('status')).stderr).toBe('');
    await publish(ana, EDITS);
    await ben.git('pull');
    ben.expectFiles(EDITS);

    for (const [path, verb] of [
      ['art/rock.psd', 'add'],
      ['art/tree.psd', 'track'],
    ]) {
      ana.write({ [path]: 'again' });
      await ana.s3lfs(verb, path);
    }
    const { stdout, stderr } = await ana.git('commit', '-m', 'partly staged');
    expect(stdout + stderr).toContain('lefthook has set aside');
    expect((await ana.json('commit', '-m', 'the rest')).committed).toMatchObject([{ path: 'art/tree.psd' }]);

    await ana.save({ 'art/hero.psd': 'lost before the push' });
    ana.write({ 'art/hero.psd': 'other' });
    ana.delete('.git/s3lfs/pending');
    expect((await ana.tryGit('push')).code).toBe(1);
  },
);

test('hooks that husky has displaced are named by everyday commands, until s3lfs is installed again', async () => {
  const { ana } = await createStudio();
  await ana.succeed(process.execPath, [join(PROJECT, 'node_modules/husky/bin.js')]);
  for (const command of [['status'], ['track', '--modified'], ['add', 'art'], ['pull']])
    expect((await ana.s3lfs(...command)).stderr).toContain('no longer run s3lfs');
  await ana.s3lfs('install');
  expect((await ana.s3lfs('status')).stderr).toBe('');
});
