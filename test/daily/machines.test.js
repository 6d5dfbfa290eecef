import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { MiB, noise } from '../support/data.js';
import { createWorld, onWindows, PROJECT } from '../support/world.js';
import { createStudio, EDITS, listedUnder, publish } from './studio.js';

const isRoot = process.getuid?.() === 0;
const works = (line) => spawnSync('sh', ['-c', line]).status === 0;
/** Root may do anything, unless it gives up its capabilities. */
const LIMITED = isRoot ? 'setpriv --bounding-set=-all --inh-caps=-all ' : '';
const canBeRefused = !onWindows && works(`${LIMITED}true`);
const canMount = works('unshare -rm mount -t tmpfs none /tmp');

function limited(clone, line) {
  onTestFinished(() => void spawnSync('chmod', ['-R', 'u+rwX', clone.world.home]));
  return clone.spawn('sh', ['-c', LIMITED + line]);
}

test.skipIf(!canBeRefused)(
  'reading needs no write access, and a checkout does not wait for a lock that it cannot take',
  async () => {
    const { ana } = await createStudio();
    await publish(ana, { 'art/tree.psd': 'tree 2' });
    ana.write({ 'art/hero.psd': 'hero 2' });
    ana.delete('art/rock.psd');
    await ana.succeed('chmod', ['-R', 'a-w', '.git']);
    expect(await limited(ana, 's3lfs status --porcelain')).toMatchObject({
      code: 0,
      stdout: 'M art/hero.psd\nD art/rock.psd\n',
    });
    for (const command of [
      'diff',
      'ls',
      'log art/hero.psd',
      'cat art/hero.psd',
      'locks',
      'cache',
      'verify',
      'stash list',
      'checkout art/rock.psd',
    ])
      expect(await limited(ana, `s3lfs ${command}`), command).toMatchObject({ code: 0, stderr: '' });
    ana.expectFiles({ 'art/rock.psd': 'rock' });
    expect(ana.exists('.s3lfs_temp')).toBe(false);
    expect((await limited(ana, 's3lfs rm art/rock.psd')).code).toBe(1);
    ana.expectFiles({ 'art/rock.psd': 'rock' });
    await ana.succeed('chmod', ['0', '.git/s3lfs']);
    expect((await limited(ana, 's3lfs status')).stderr).toContain('cannot read');
    await ana.succeed('chmod', ['555', '.git/s3lfs']);
    expect(await limited(ana, 's3lfs add art')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('permissions'),
    });
  },
);

test.skipIf(!canBeRefused).for(['a-w', 'a-rwx'])(
  'a cache or another part of the state with the mode %s stops nothing',
  async (mode) => {
    const { ana, ben } = await createStudio();
    for (const part of ['cache', 'stores', 'partial']) {
      const files = { 'art/hero.psd': `hero, without ${part}` };
      await publish(ana, files);
      fs.mkdirSync(ben.path(`.git/s3lfs/${part}`), { recursive: true });
      await ben.succeed('chmod', [mode, `.git/s3lfs/${part}`]);
      expect((await limited(ben, 's3lfs pull')).code, part).toBe(0);
      ben.expectFiles(files);
    }
    ben.write(EDITS);
    expect(await limited(ben, 'sh -c "s3lfs commit -m x && git push"')).toMatchObject({ code: 0 });
    await ana.git('pull');
    ana.expectFiles(EDITS);
  },
);

test.skipIf(!canBeRefused).for(['art', "'art/**/*.psd'"])(
  'track %s names a folder that it cannot read, and finishes the rest',
  async (path) => {
    const { ana } = await createStudio();
    ana.write({ 'art/new.psd': 'new' });
    fs.mkdirSync(ana.path('art/lost+found'), 0);
    const { code, stderr } = await limited(ana, `s3lfs track ${path}`);
    expect([code, listedUnder(stderr, /EACCES/)]).toEqual([1, ['art/lost+found']]);
    expect(Object.keys(ana.entries())).toContain('art/new.psd');
    expect((await limited(ana, 's3lfs status')).code).toBe(0);
  },
);

test.skipIf(!canMount)('the cache gives way on a small disk, and status works on a full one', async () => {
  const versions = [0, 1, 2, 3].map((seed) => noise(3 * MiB, seed));
  const { ana, folder } = await createStudio({ files: { big: versions[0] } });
  for (const big of versions.slice(1)) await publish(ana, { big });
  folder('small').write({ mountpoint: '' });
  const script = `set -e; mount -t tmpfs -o size=8m none small; cd small; git clone -q ../remote.git x; cd x
    for i in 0 1 2 3; do git checkout -q main~$i; s3lfs checkout --all; cp big ../../seen-$i; done
    cat /dev/zero > ../filler 2>/dev/null || touch big; s3lfs status`;
  const { stdout } = await folder('.').succeed('unshare', ['-rm', 'sh', '-c', script]);
  expect(stdout).toContain('Nothing to commit');
  folder('.').expectFiles(Object.fromEntries(versions.map((big, index) => [`seen-${3 - index}`, big])));
});

test.skipIf(!isRoot || !canBeRefused)(
  'two members of a group share a clone, a cache and a folder store',
  async () => {
    const { home, folder } = await createWorld();
    for (const part of ['dist', 'hooks'])
      fs.cpSync(join(PROJECT, part), join(home, 'tool', part), { recursive: true });
    fs.copyFileSync(process.execPath, join(home, 'bin/node'));
    fs.writeFileSync(join(home, 'bin/s3lfs'), `#!/bin/sh\nexec node '${home}/tool/dist/s3lfs.cjs' "$@"\n`);
    folder('tool').write({ 'package.json': '{"type": "module"}' });
    await folder('.').succeed('sh', [
      '-c',
      `git config --global safe.directory '*'; chmod -R a+rX .
    mkdir store cache work; chgrp 5000 store cache work; chmod 2775 store cache work`,
    ]);
    const work = folder('work').with({ S3LFS_CACHE_DIR: join(home, 'cache') });
    // Git itself does not share the file that holds a commit's message.
    const as = (user, line) =>
      work.succeed('setpriv', [
        `--reuid=${user}`,
        `--regid=${user}`,
        '--groups=5000',
        'sh',
        '-ec',
        `umask 022; rm -f .git/COMMIT_EDITMSG; ${line}`,
      ]);

    await as(
      5001,
      `git init -q --shared=group; s3lfs init ../store p; s3lfs install; mkdir -m 2775 art
    echo one > art/a; s3lfs track art; s3lfs commit -m one; echo two > art/a; s3lfs commit -m two`,
    );
    await as(
      5002,
      `echo b > art/b; s3lfs commit -am three; s3lfs push; git switch -qd HEAD~2; s3lfs lock art/a; s3lfs verify`,
    );
    work.expectFiles({ 'art/a': 'one\n', 'art/b': undefined });
    await as(
      5001,
      `git switch -q main; echo four > art/a; s3lfs track art; s3lfs unlock art/a; s3lfs cache --prune; s3lfs commit -m four`,
    );
    work.expectFiles({ 'art/a': 'four\n', 'art/b': 'b\n' });
  },
);
