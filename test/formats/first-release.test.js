import { spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ART, createStudio, EDITS, publish } from '../daily/studio.js';
import { onWindows, PROJECT } from '../support/world.js';

const RELEASE = 'ada0c2f';
const hasRelease = spawnSync('git', ['cat-file', '-e', RELEASE], { cwd: PROJECT }).status === 0;

test.skipIf(!hasRelease || onWindows)(
  'a teammate on the first release reads and writes the same manifest',
  async () => {
    const { ana, folder } = await createStudio();
    const release = folder('release');
    await folder('.').succeed('sh', [
      '-ec',
      'mkdir release; git -C "$0" archive "$1" | tar -x -C release',
      PROJECT,
      RELEASE,
    ]);
    symlinkSync(join(PROJECT, 'node_modules'), release.path('node_modules'));
    await release.succeed(process.execPath, ['scripts/build.js']);
    await folder('.').succeed(process.execPath, [
      release.path('dist/s3lfs.cjs'),
      'clone',
      'remote.git',
      'old',
    ]);
    const old = folder('old');
    old.expectFiles(ART);
    expect((await old.s3lfs('status')).stderr).toContain('another release');
    await publish(old, { 'art/rock.psd': 'rock 2' });
    await ana.save({ 'art/hero.psd': 'hero 2', 'art/tree.psd': 'tree 2' });
    await ana.git('pull');
    await ana.git('push');
    await old.git('pull');
    for (const clone of [ana, old]) clone.expectFiles(EDITS);
  },
);
