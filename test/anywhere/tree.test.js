import { expect, onTestFinished, test } from 'vitest';
import { scanWorkTree } from '../../src/clone/assets/scan.ts';
import { Reader } from '../../src/clone/reading/reader.ts';
import { Tree } from '../../src/clone/reading/tree.ts';
import { openContext } from '../../src/clone/session/context.ts';
import { withManifest } from '../../src/clone/session/session.ts';
import { canServe, createServed } from '../lfs/served.js';
import { createRepository } from '../support/world.js';

const KINDS = { 'game/model.fbx': 'asset', 'game/sound.bin': 'lfs', 'game/code.txt': 'git' };
const versionOf = (text) =>
  Object.fromEntries(Object.keys(KINDS).map((path) => [path, `${text} of ${path}`]));

test.skipIf(!canServe)("a tree and a scan treat assets, Git LFS's files and git's own alike", async () => {
  const { ana, clone } = await createServed();
  ana.write(versionOf('first'));
  await ana.s3lfs('track', 'game/model.fbx');
  await ana.commit();
  await ana.git('push', '-q');
  // This clone has neither large file, so they come from the bucket.
  const ben = await clone('ben', '-c', 'lfs.fetchexclude=*');
  ana.write(versionOf('edit'));

  for (const [folder, open, expected] of [
    [ben, ({ git }) => Tree.at(git, 'HEAD'), versionOf('first')],
    [ana, ({ git }) => Tree.recorded(git), versionOf('first')],
    [ana, (context) => Tree.onDisk(context), versionOf('edit')],
  ]) {
    const context = await openContext(folder.root, {});
    const [tree, reader] = [await open(context), new Reader(context)];
    onTestFinished(() => reader.close());
    expect(Object.fromEntries((await tree.list('game')).map(({ path, kind }) => [path, kind]))).toEqual(
      KINDS,
    );
    for (const [path, kind] of Object.entries(KINDS)) {
      const file = await (await open(context)).stat(path);
      expect([file.kind, (file.entry ?? file).size]).toEqual([kind, expected[path].length]);
      const read = (pieces) =>
        tree.open(file, reader, async (bytes) => {
          let text = '';
          for await (const piece of pieces(bytes)) text += Buffer.from(piece);
          return text;
        });
      expect(await read((bytes) => bytes.whole())).toBe(expected[path]);
      expect(await read((bytes) => bytes.read({ start: 2, end: 7 }))).toBe(expected[path].slice(2, 7));
    }
    for (const path of ['', 'game', 'game/none', 'gam', '../game/code.txt', '*'])
      expect(await tree.stat(path), path).toBeUndefined();
    expect(await tree.list('gam')).toEqual([]);
  }
  for (const [path, content] of Object.entries(versionOf('first')))
    expect((await ben.s3lfs('cat', `HEAD:${path}`)).stdout).toBe(content);

  await withManifest(await openContext(ana.root, {}), async (session, { entries }) => {
    const { edited, inGit } = await scanWorkTree(session, entries);
    const changes = [
      ...edited.map(({ path }) => [path, 'asset']),
      ...(await inGit()).map(({ path, holder }) => [path, holder]),
    ];
    expect(Object.fromEntries(changes)).toEqual(KINDS);
  });
});

test("a question reads neither the other shards nor the rest of git's tree", async () => {
  const { repo } = await createRepository({ 'art/a': 'a', 'art/b': 'b', 'audio/c': 'c', 'docs/d': 'd' });
  await repo.s3lfs('track', 'art/a', 'audio');
  await repo.s3lfs('shard');
  await repo.commit();
  for (const name of ['.s3lfs_manifest/audio.yaml', 'docs']) {
    const oid = await repo.gitText('rev-parse', `HEAD:${name}`);
    repo.delete(`.git/objects/${oid.slice(0, 2)}/${oid.slice(2)}`);
  }
  const tree = Tree.at((await openContext(repo.root, {})).git, 'HEAD');
  expect(await tree.stat('art/a')).toMatchObject({ kind: 'asset' });
  expect(await tree.list('art')).toMatchObject([{ kind: 'asset' }, { kind: 'git', path: 'art/b' }]);
  await expect(tree.list()).rejects.toThrow();
});
