import * as fs from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { canServe, createServed } from '../lfs/served.js';
import { insert, manyFiles, MiB, noise } from '../support/data.js';
import { createClones, createTeam, MANIFEST, onWindows } from '../support/world.js';

test.skipIf(onWindows)(
  'status does not search fetched commits for a stashed or a discarded edit',
  async () => {
    const { ana, ben } = await createTeam({ a: 'a', b: 'b' });
    ben.write({ a: 'stashed' });
    await ben.s3lfs('stash');
    ben.write({ b: 'discarded' });
    await ben.s3lfs('restore', 'b');
    await ana.save({ a: 'newer' });
    await ana.save({ a: 'newest' });
    await ana.git('push', '-q');
    await ben.git('fetch', '-q');
    const fetched = await ben.gitText('rev-parse', `origin/main~:${MANIFEST}`);

    const git = (await ben.succeed('sh', ['-c', 'command -v git'])).stdout.trim();
    const home = ben.in('..');
    const spy = `#!/bin/bash\nset -o pipefail\n'${git}' "$@" | tee -a "$HOME/answers"\n`;
    fs.writeFileSync(home.path('bin/git'), spy, { mode: 0o755 });
    expect(await ben.json('status')).toMatchObject({ pendingVersions: 0 });
    expect(home.text('answers')).not.toContain(fetched);
  },
);

test.skipIf(onWindows)('a file past the limit is refused unread', async () => {
  const { repo } = await createClones({ 'data/grown': 'small' });
  repo.write({ 'data/new': '' });
  for (const path of ['data/new', 'data/grown']) fs.truncateSync(repo.path(path), 1100 * 1024 * MiB);
  for (const args of [
    ['track', 'data/new'],
    ['add', 'data/new'],
    ['commit', '-a', '-m', 'huge'],
    ['status'],
  ]) {
    const running = repo.attempt(...args);
    onTestFinished(() => running.child.kill('SIGKILL'));
    expect(await running, args[0]).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/larger than the limit[^]*split it/),
    });
  }
});

test.skipIf(!canServe)('a partial clone fetches no pointer that it does not check out', async () => {
  const big = noise(3 * MiB);
  const { ana, url, user, folder, server } = await createServed({ 'data/a.bin': big });
  await folder('remote.git').git('config', 'uploadpack.allowFilter', 'true');
  await user.git('clone', '-q', '--filter=blob:none', '--sparse', url, 'ben');
  await user.git('clone', '-q', '--filter=tree:0', url, 'treeless');
  const [ben, treeless] = [folder('ben'), folder('treeless')];
  await ben.git('sparse-checkout', 'set', 'data');
  const edited = { 'data/a.bin': insert(big, MiB, 'edit') };
  await ana.save({ ...edited, ...manyFiles('other', 10, 9) });
  await ana.git('push', '-q');

  const { received } = await server.measure(() => ben.git('pull', '-q'));
  ben.expectFiles(edited);
  expect(received).toBeLessThan(MiB);
  const missing = await ben.gitText('rev-list', '--objects', '--missing=print', 'HEAD');
  expect(missing.match(/^\?/gm) ?? []).toHaveLength(10);

  // There, git fetches the tree of each commit that is searched.
  for (let count = 0; count < 14; count++) await ana.save({ 'code.txt': String(count) });
  await ana.git('push', '-q');
  await treeless.git('pull', '-q');
  treeless.expectFiles(edited);
  expect(
    fs.readdirSync(treeless.path('.git/objects/pack')).filter((name) => name.endsWith('.pack')).length,
  ).toBeLessThan(19);
});
