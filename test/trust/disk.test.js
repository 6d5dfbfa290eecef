import { existsSync, mkdtempSync, rmSync, statfsSync, statSync, utimesSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { KiB, manyFiles, noise, sha256 } from '../support/data.js';
import { CLI, createTeam, hasProgram } from '../support/world.js';
import { canMap, mapFile } from './memory-map.js';

const hasOtherDisk = existsSync('/dev/shm') && statSync('/dev/shm').dev !== statSync(tmpdir()).dev;
const TMPFS = 0x01021994;
const isInMemory = statfsSync(tmpdir()).type === TMPFS;

function folderOnOtherDisk() {
  const folder = mkdtempSync('/dev/shm/s3lfs-test-');
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The environment in which `save`, a script, runs whenever a file is copied into `folder`. */
function duringCopyTo(clone, folder, save) {
  clone.write({
    '.git/during.cjs': `const fs = require('node:fs');
      const copy = fs.copyFileSync;
      const open = fs.openSync('a', 'r+');
      fs.copyFileSync = (from, to, mode) => { copy(from, to, mode); if (to.startsWith(${JSON.stringify(folder)})) ${save}; };
      require('node:module').syncBuiltinESMExports();`,
  });
  return { NODE_OPTIONS: `--require ${JSON.stringify(clone.path('.git/during.cjs'))}` };
}

test.skipIf(!hasOtherDisk).each([
  ['by name', "fs.writeFileSync('a', 'saved')"],
  ['through a file that was open', "fs.writeSync(open, 'saved')"],
])('a save %s survives the copy to a cache on another disk', async (_way, save) => {
  const { ana, ben } = await createTeam({ a: 'v1' });
  await ana.save({ a: 'v2' });
  await ana.git('push');
  const cache = folderOnOtherDisk();
  await ben.git('config', 's3lfs.cacheDir', cache);
  await ben.git('-c', 'core.hooksPath=none', 'pull');
  // Only the replaced file, and not the downloaded one, is then copied.
  ben.at(cache).write({ [`s3lfs-cache/${sha256('v2')}`]: 'v2' });
  await ben.with(duringCopyTo(ben, cache, save)).attempt('sync');
  ben.expectFiles({ a: 'saved' });
});

test.skipIf(!hasOtherDisk)(
  'a linked work tree on another disk is switched, and nothing is left in it',
  async () => {
    const { ana } = await createTeam({ 'art/a': 'v1', 'old/b': 'b' });
    await ana.s3lfs('remove', 'old');
    ana.delete('old');
    await ana.save({ 'art/a': 'v2' });
    const linked = ana.at(join(folderOnOtherDisk(), 'linked'));
    await ana.git('worktree', 'add', '--detach', linked.root, 'HEAD~');
    await linked.git('switch', '--detach', 'main');
    linked.expectFiles({ 'art/a': 'v2', old: undefined });
    expect(await linked.gitText('ls-files', '--others')).toBe('art/a');
  },
);

test.skipIf(!canMap)('a second write through a memory map is not lost by a switch', async () => {
  const { ana } = await createTeam({ a: 'o data' });
  await ana.git('switch', '-c', 'topic');
  const write = mapFile(ana.path('a'));
  await write('x');
  await ana.s3lfs('track', 'a');
  await write('y');
  await ana.commit();
  await ana.git('switch', 'main');
  await ana.git('switch', 'topic');
  ana.expectFiles({ a: 'y data' });
});

test.skipIf(!canMap || isInMemory)(
  'status sees it, although the time of the first was set back',
  async () => {
    const { ana } = await createTeam({ a: 'o data' });
    const write = mapFile(ana.path('a'));
    await write('x');
    utimesSync(ana.path('a'), 1e9, 1e9);
    await ana.s3lfs('commit', '-am', 'First');
    await write('y');
    expect(await ana.porcelain()).toEqual(['M a']);
  },
);

test.skipIf(!canMap || !hasOtherDisk)('nor where the file system never tells of it', async () => {
  const { ana } = await createTeam({ a: 'o data' });
  const linked = ana.at(join(folderOnOtherDisk(), 'linked'));
  await ana.git('worktree', 'add', '-b', 'topic', linked.root);
  const write = mapFile(linked.path('a'));
  await write('x');
  await linked.commit();
  await write('y');
  await linked.git('switch', '--detach', 'main');
  expect([linked.text('a'), await linked.porcelain()]).toEqual(['y data', ['C a']]);
});

test.skipIf(process.platform !== 'linux' || !hasProgram('strace')).each([2, 100])(
  'a checkout of %i files flushes them before it saves their bases',
  async (count) => {
    const { ana } = await createTeam({ ...manyFiles('data', count - 1, KiB), 'data/big': noise(KiB) });
    const clone = await ana.clone();
    const trace = ['-f', '-y', '-o', '.git/trace', '-e', 'trace=fsync,syncfs,/^rename'];
    await clone.succeed('strace', [...trace, process.execPath, CLI, 'checkout', '--all']);
    const calls = clone.text('.git/trace').split('\n');
    const saved = calls.findLastIndex((call) => /rename.*state\.json/.test(call));
    const flushes = calls.slice(0, saved).filter((call) => /syncfs\(|fsync\(.*\/data(\/\S+)?>/.test(call));
    expect(flushes).toHaveLength(count === 2 ? 3 : 1);
  },
);
