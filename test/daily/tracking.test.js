import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import { MiB } from '../support/data.js';
import { createRepository, createTeam, MANIFEST, onWindows } from '../support/world.js';
import { ART, createStudio, EDITS, listedUnder, publish } from './studio.js';

const IGNORED = { 'Library/thumbs/t.png': 'thumb', 'art/.env': 'secret', 'art/set.blend1': 'backup' };
const PROJECT = {
  ...IGNORED,
  '.gitignore': '.env\n*.blend1\n/Library/\n',
  'art/set.blend': 'set',
  'ui/icon.png': 'icon',
};

test.for([['art', '**/*.png'], ['.']])(
  "track %s leaves out, and names, what the user's own rules ignore, unless it is named",
  async (paths) => {
    const { repo } = await createRepository(PROJECT);
    const { stderr } = await repo.s3lfs('track', ...paths);
    expect(listedUnder(stderr, /left out/).sort()).toEqual(Object.keys(IGNORED));
    expect(Object.keys(repo.entries())).toEqual(['art/set.blend', 'ui/icon.png']);
    expect(await repo.porcelain()).toEqual([]);
    expect((await repo.json('track', '--all')).tracked).toEqual([]);
    expect((await repo.json('commit', '-am', 'all')).committed).toHaveLength(2);

    expect((await repo.json('track', 'art/.env', 'Library')).tracked).toEqual([
      'Library/thumbs/t.png',
      'art/.env',
    ]);
    await repo.s3lfs('remove', 'art/.env');
    expect(await repo.porcelain()).toEqual([]);
  },
);

test('a repository without the setting tracks them as before, with a warning that names them', async () => {
  const { repo } = await createRepository(PROJECT);
  repo.delete('.s3lfsconfig');
  const { stderr } = await repo.s3lfs('track', 'art', '**/*.png');
  expect(listedUnder(stderr, /warning: tracking these/).sort()).toEqual(Object.keys(IGNORED));
  expect(Object.keys(repo.entries())).toHaveLength(5);
});

test('a file that was handed to git stays there, and one that track takes from git is named', async () => {
  const { ana } = await createStudio();
  await ana.s3lfs('remove', 'art/rock.psd');
  await ana.git('add', '--force', 'art/rock.psd');
  await ana.commit();
  for (const path of ['art', 'art/*.psd'])
    expect(listedUnder((await ana.s3lfs('track', path)).stderr, /handed to git/)).toEqual(['art/rock.psd']);
  expect(await ana.gitText('status', '--porcelain')).toBe('');
  expect(listedUnder((await ana.s3lfs('track', 'src')).stderr, /taken out of git/)).toEqual(['src/main.py']);
});

test.skipIf(onWindows)(
  'symbolic links in a tracked folder reach a clone, also those that come later',
  async () => {
    const { ana, ben } = await createStudio();
    ana.write({ 'model/blobs/0a1b': 'weights' });
    fs.symlinkSync('blobs/0a1b', ana.path('model/weights.bin'));
    await ana.s3lfs('track', 'model');
    await ana.commit();
    fs.symlinkSync('blobs', ana.path('model/latest'));
    expect(await ana.porcelain()).toEqual(['? model/latest']);
    await publish(ana, { 'src/main.py': 'new code' });
    await ben.git('pull');
    ben.expectFiles({ 'model/weights.bin': 'weights', 'model/latest/0a1b': 'weights' });
  },
);

test.skipIf(process.platform !== 'linux').for(['packed', 'plain'])(
  'a sparse file stays sparse in a snapshot and in a clone: %s',
  async (layout) => {
    const { repo, bucket, server } = await createRepository();
    repo.delete(MANIFEST);
    await repo.s3lfs('init', bucket.name, 'other', '--layout', layout, '--endpoint-url', server.endpoint);
    repo.write({ 'vm.img': 'boot' });
    fs.truncateSync(repo.path('vm.img'), 40 * MiB);
    await repo.s3lfs('commit', '-m', 'image', 'vm.img');
    const used = (file) => fs.statSync(file).blocks * 512;
    const [snapshot] = fs.readdirSync(repo.path('.git/s3lfs/pending')).filter((name) => name.length === 64);
    expect(used(repo.path(`.git/s3lfs/pending/${snapshot}`))).toBeLessThan(2 * MiB);
    await repo.s3lfs('push');
    const clone = await repo.clone();
    await clone.s3lfs('sync');
    clone.expectFiles({ 'vm.img': repo.read('vm.img') });
    expect(used(clone.path('vm.img'))).toBeLessThan(2 * MiB);
  },
);

test.for([[], ['shard']])('changes to neighbouring entries merge where no driver runs %s', async (shard) => {
  const { ana, folder } = await createStudio();
  if (shard.length > 0) await ana.s3lfs(...shard).then(() => publish(ana, {}));
  const changes = [
    () => ana.write({ 'art/hero.psd': 'hero 2' }),
    () => ana.write({ 'art/rock.psd': 'rock 2' }),
    () => ana.write({ 'art/sky.psd': 'sky' }),
    () => ana.write({ 'art/tree.psd': 'tree 2' }),
  ];
  for (const [index, change] of changes.entries()) {
    await ana.git('switch', '-c', `b${index}`, 'main');
    change();
    await ana.s3lfs('commit', '-am', 'change');
    await ana.git('push', 'origin', 'HEAD');
  }
  await folder('.').git('clone', 'remote.git', 'host');
  for (const index of changes.keys()) await folder('host').git('merge', `origin/b${index}`);
  await folder('host').s3lfs('sync');
  folder('host').expectFiles({ ...EDITS, 'art/sky.psd': 'sky' });
});

test('a tree with a manifest and no .git can be checked out, with no git either', async () => {
  const { ana, folder } = await createStudio();
  const tree = folder('archive');
  tree.write({ [MANIFEST]: ana.read(MANIFEST), 'src/main.py': 'code' });
  await tree.in('src').with({ PATH: '' }).s3lfs('checkout', '--all');
  tree.expectFiles(ART);
  expect(fs.readdirSync(tree.root)).toEqual([MANIFEST, 'art', 'src']);
  tree.write(EDITS);
  expect((await tree.attempt('checkout', 'art')).code).toBe(1);
  tree.expectFiles(EDITS);
});

test("a submodule's assets follow a clone and a recursing checkout, and clone passes options on", async () => {
  const { ana, remote, folder, gitRepository } = await createTeam(ART);
  const top = await gitRepository('top');
  await top.git('submodule', 'add', remote.root, 'lib');
  await top.commit();
  await publish(ana, EDITS);
  await top.git('switch', '-c', 'next');
  await top.in('lib').git('pull');
  await top.commit();
  await top.git('switch', 'main');

  await folder('.').s3lfs('clone', '--recurse-submodules', '-b', 'next', 'top', 'copy');
  const copy = folder('copy');
  copy.in('lib').expectFiles(EDITS);
  expect((await copy.git('checkout', '--recurse-submodules', 'HEAD~')).stderr).not.toContain('fatal');
  copy.in('lib').expectFiles(ART);
});

test('status says that a submodule has no hooks, and a plain clone is told how to get its assets', async () => {
  const { ana, remote, folder } = await createStudio();
  await ana.git('submodule', 'add', remote.root, 'lib');
  expect(listedUnder((await ana.s3lfs('status')).stderr, /submodules have assets/)).toEqual(['lib']);
  await ana.s3lfs('install');
  await ana.s3lfs('sync', '--recurse-submodules');
  ana.in('lib').expectFiles(ART);
  expect((await ana.s3lfs('status')).stderr).toBe('');
  expect((await ana.s3lfs('uninstall')).stderr).toBe('');

  await folder('.').git('clone', 'remote.git', 'plain');
  expect(folder('plain').text(MANIFEST)).toMatch(/^#.*s3lfs install && s3lfs sync/);
  expect((await folder('plain').s3lfs('install')).stderr).toContain('`s3lfs sync`');
});

test("a tracked folder's own .gitignore reaches a clone", async () => {
  const { ana, ben } = await createStudio();
  ana.write({ 'sets/a.bin': 'a', 'sets/sub/.gitignore': '*.key', 'art/.gitignore': '*.key' });
  await ana.s3lfs('track', 'sets');
  await publish(ana, {});
  await ben.git('pull');
  ben.write({ 'sets/sub/secret.key': 'secret', 'art/secret.key': 'secret' });
  expect(await ben.porcelain()).toEqual([]);
});

test.skipIf(onWindows).for([
  ['s3lfs', 'commit', '-am', 'x'],
  ['sh', '-c', 'git add -A && git commit -m x'],
])(
  "git's own files stay git's when they move, alone or with a tracked folder: %s",
  async ([program, ...args]) => {
    const { ana } = await createStudio();
    ana.write({ 'art/tree.psd.meta': 'guid', 'art/README.md': 'text' });
    fs.symlinkSync('hero.psd', ana.path('art/link'));
    await ana.git('add', '--force', 'art/tree.psd.meta', 'art/README.md');
    await ana.commit();
    for (const [line, inGit] of [
      [
        'mkdir art/new; mv art/tree.* art/new; mv art/README.md art/NOTES.md',
        'art/NOTES.md art/link art/new/tree.psd.meta',
      ],
      ['mv art gfx', 'gfx/NOTES.md gfx/link gfx/new/tree.psd.meta'],
    ]) {
      await ana.succeed('sh', ['-c', line]);
      await ana.succeed(program, args);
      expect((await ana.gitText('ls-tree', '-r', '--name-only', 'HEAD', 'art', 'gfx')).split('\n')).toEqual(
        inGit.split(' '),
      );
      expect(Object.keys(await ana.hashesAt('HEAD'))).toHaveLength(3);
    }
  },
);

test.skipIf(onWindows)(
  'an asset that becomes a link goes to git, and a link that becomes a file does not stay there',
  async () => {
    const { ana, ben } = await createStudio();
    ana.delete('art/rock.psd');
    fs.symlinkSync('hero.psd', ana.path('art/rock.psd'));
    await ana.s3lfs('commit', '-am', 'link');
    await ana.git('push');
    await ben.git('pull');
    ben.expectFiles({ 'art/rock.psd': 'hero' });
    ana.delete('art/rock.psd');
    await publish(ana, { 'art/rock.psd': 'a file again' });
    expect(await ana.gitText('ls-tree', '-r', 'HEAD', 'art')).toBe('');
    await ben.git('pull');
    ben.expectFiles({ 'art/rock.psd': 'a file again', 'art/hero.psd': 'hero' });
  },
);
