import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { KiB, noise } from '../support/data.js';
import { createTeam } from '../support/world.js';
import { ART, assetsIn, createStudio, listedUnder, publish } from './studio.js';

function move(clone, from, to) {
  fs.mkdirSync(dirname(clone.path(to)), { recursive: true });
  fs.renameSync(clone.path(from), clone.path(to));
}

const [TREE, EDITED] = [noise(20 * KiB, 1), noise(21 * KiB, 2)];
const rewrite = (clone, to) => {
  clone.write({ [to]: EDITED });
  clone.delete('art/tree.psd');
};

test.for([
  ['within the folder', 'art/oak.psd', TREE, (clone, to) => move(clone, 'art/tree.psd', to)],
  ['out from under the rules', 'props/oak.psd', TREE, (clone, to) => move(clone, 'art/tree.psd', to)],
  [
    'and edited in place',
    'art/oak.psd',
    EDITED,
    (clone, to) => (move(clone, 'art/tree.psd', to), clone.write({ [to]: EDITED })),
  ],
  ['and saved anew', 'art/old/tree.psd', EDITED, rewrite],
  ['out, renamed and saved anew', 'props/oak.psd', EDITED, rewrite],
])(
  'a file moved %s is a move to status, diff, the commit and log, and stays out of git',
  async ([, to, content, act]) => {
    const { ana, ben } = await createStudio({ files: { ...ART, 'art/tree.psd': TREE } });
    act(ana, to);
    const line = `art/tree.psd -> ${to}`;
    expect((await ana.s3lfs('status')).stdout).toContain(`moved  ${line}\n`);
    expect((await ana.json('diff')).differences).toMatchObject([
      { kind: 'renamed', oldPath: 'art/tree.psd', path: to },
    ]);
    await ana.git('switch', '-c', 'same');
    expect(
      listedUnder((await ana.save({ 'src/main.py': 'new code' })).stderr, /this commit changes/),
    ).toEqual([line]);
    expect(await ana.gitText('ls-files', 'art', 'props')).toBe('');
    expect([await ana.porcelain(), await ana.gitText('status', '--porcelain')]).toEqual([[], '']);
    await ana.git('push', 'origin', 'same:main');
    await ben.git('pull');
    ben.expectFiles({ [to]: content, 'art/tree.psd': undefined });
    if (content === TREE || to.endsWith('tree.psd'))
      expect((await ben.json('log', to)).versions).toHaveLength(2);
  },
);

test("an editor's move of a picture with its .meta file reaches a teammate whole, in the plain layout too", async () => {
  for (const layout of ['packed', 'plain']) {
    const { ana, ben, bucket, server } = await createTeam({ a: 'a' });
    if (layout === 'plain') {
      ana.delete('.s3_manifest.yaml');
      await ana.s3lfs('init', bucket.name, 'plain', '--layout', 'plain', '--endpoint-url', server.endpoint);
    }
    ana.write({ 'Assets/Old/tree.png': TREE, 'Assets/Old/tree.png.meta': 'guid' });
    await ana.s3lfs('track', 'Assets/**/*.png');
    await publish(ana, {});
    for (const name of ['tree.png', 'tree.png.meta']) move(ana, `Assets/Old/${name}`, `Assets/New/${name}`);
    await publish(ana, {});
    await ben.git('pull');
    ben.expectFiles({
      'Assets/New/tree.png': TREE,
      'Assets/New/tree.png.meta': 'guid',
      'Assets/Old/tree.png': undefined,
    });
  }
});

test('a renamed folder takes its rule along', async () => {
  const { ana } = await createStudio();
  move(ana, 'art', 'textures');
  await ana.commit();
  expect(ana.text('.gitignore').match(/^\/.*/gm)).toEqual(['/textures/']);
  expect(await ana.gitText('ls-files', 'textures')).toBe('');
  expect(Object.keys(await ana.hashesAt('HEAD'))).toEqual(
    Object.keys(ART).map((path) => path.replace('art', 'textures')),
  );
});

test('a deletion and an unrelated new file are no move', async () => {
  const { ana } = await createStudio({ files: { ...ART, 'art/empty.psd': '' } });
  for (const path of ['art/rock.psd', 'art/empty.psd']) ana.delete(path);
  await new Promise((resolve) => setTimeout(resolve, 20));
  ana.write({ 'art/sky.psd': 'sky!', 'src/__init__.py': '', 'src/new.py': 'code' });
  expect((await ana.json('status')).moved).toEqual([]);
  await ana.commit();
  expect(await assetsIn(ana)).toEqual([]);
  expect(await ana.gitText('ls-files', 'src')).toBe('src/__init__.py\nsrc/main.py\nsrc/new.py');
});

test('deleted and moved files stay so on a switch or pull that leaves their entries alone, until they are asked for', async () => {
  const { ana, ben } = await createStudio();
  await publish(ben, { 'art/hero.psd': 'hero 2' });
  ana.delete('art/rock.psd');
  move(ana, 'art/tree.psd', 'art/oak.psd');
  const { stderr } = await ana.git('switch', '-c', 'tmp');
  expect([listedUnder(stderr, /stay deleted/), listedUnder(stderr, /where you moved/)]).toEqual([
    ['art/rock.psd'],
    ['art/tree.psd -> art/oak.psd'],
  ]);
  await ana.git('pull', 'origin', 'main');
  ana.expectFiles({ 'art/hero.psd': 'hero 2', 'art/rock.psd': undefined, 'art/tree.psd': undefined });
  expect((await ana.json('diff')).differences.map(({ kind }) => kind)).toEqual(['renamed', 'removed']);
  expect(listedUnder((await ana.s3lfs('sync')).stderr, /brought back/)).toEqual([
    'art/rock.psd',
    'art/tree.psd',
  ]);
});

test("a teammate's edit brings a deleted file back, by name, and follows a moved one", async () => {
  const { ana, ben } = await createStudio();
  await publish(ben, { 'art/rock.psd': 'rock 2', 'art/tree.psd': 'tree 2' });
  ana.delete('art/rock.psd');
  move(ana, 'art/tree.psd', 'art/oak.psd');
  expect(listedUnder((await ana.git('pull')).stderr, /brought back/)).toEqual(['art/rock.psd']);
  await ana.s3lfs('commit', '-am', 'move');
  expect((await ana.s3lfs('sync')).stderr).toBe('');
  ana.expectFiles({ 'art/rock.psd': 'rock 2', 'art/oak.psd': 'tree 2', 'art/tree.psd': undefined });
});

test('track --all follows a file that was moved out from under the rules', async () => {
  const { ana } = await createStudio();
  move(ana, 'art/tree.psd', 'oak.psd');
  expect(await ana.json('track', '--all')).toMatchObject({ tracked: ['oak.psd'], pruned: ['art/tree.psd'] });
  expect(await ana.gitText('ls-files', '--others', '--exclude-standard')).toBe('');
});
