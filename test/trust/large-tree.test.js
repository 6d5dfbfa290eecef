import * as fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { manyFiles, sha256 } from '../support/data.js';
import { createTeam, MANIFEST, onWindows } from '../support/world.js';
import { canMap, mapFile } from './memory-map.js';

const FILES = { ...manyFiles('data', 1200, 8), 'data/empty': '', 'data/ü ñ': 'odd', 'top.bin': 'top' };
const [INDEX, NOTE, OUTLINES, STATE, RECENT] = [
  'stat-index',
  'stat-index.json',
  'outlines.json',
  'state.json',
  'state-recent.json',
].map((name) => `.git/s3lfs/${name}`);
const TMPFS = 0x01021994;
const fileAt = (index) => `data/${index}.bin`;

/** Waits until the files are old enough for the index, and has it made. */
async function settle(...clones) {
  await setTimeout(2100);
  for (const clone of clones) {
    fs.rmSync(clone.path(NOTE), { force: true });
    await clone.s3lfs('status');
  }
}

/** What git lists as changed, by the index. */
async function listedByGit(clone) {
  const { stdout } = await clone.with({ GIT_INDEX_FILE: clone.path(INDEX) }).git('diff-files', '--name-only');
  return stdout.split('\n').slice(0, -1);
}

/** Writes other bytes of the same length, and sets the time back. */
function editUnseen(clone, path) {
  const { atime, mtimeMs, size } = fs.statSync(clone.path(path));
  fs.writeFileSync(clone.path(path), 'x'.repeat(size));
  fs.utimesSync(clone.path(path), atime, mtimeMs / 1000);
}

test.skipIf(onWindows)('among many assets, git does the looking, and misses no edit', async () => {
  const { ana } = await createTeam(FILES);
  const write = canMap && mapFile(ana.path(fileAt(4)));
  // In memory, nothing is written back, and only the first write through a map sets the times.
  if (canMap && fs.statfsSync(ana.root).type !== TMPFS) {
    await write('x');
    await ana.s3lfs('commit', '-am', 'mapped');
  }
  for (const setting of ['trustctime false', 'checkStat minimal', 'ignoreStat true', 'fileMode true'])
    await ana.git('config', ...`core.${setting}`.split(' '));
  await settle(ana);
  expect([await listedByGit(ana), fs.readFileSync(ana.path(INDEX)).readUInt32BE(8)]).toEqual([[], 1203]);
  const made = fs.statSync(ana.path(INDEX)).ino;

  editUnseen(ana, fileAt(1));
  fs.chmodSync(ana.path(fileAt(2)), 0o755);
  fs.renameSync(ana.path(fileAt(3)), ana.path('data/moved'));
  await (canMap ? write('y') : ana.write({ [fileAt(4)]: 'again' }));
  ana.delete(fileAt(5));
  ana.write({ [`${fileAt(5)}/inner`]: 'a folder now', 'data/empty': 'full', 'data/ü ñ': 'ODD' });
  expect(await ana.porcelain()).toEqual([
    ...[1, 2].map((index) => `M ${fileAt(index)}`),
    `D ${fileAt(3)}`,
    `M ${fileAt(4)}`,
    `D ${fileAt(5)}`,
    `? ${fileAt(5)}/inner`,
    'M data/empty',
    '? data/moved',
    'M data/ü ñ',
  ]);
  expect((await ana.json('status', fileAt(3))).moved).toEqual([{ from: fileAt(3), to: 'data/moved' }]);
  await ana.s3lfs('commit', '-am', 'edits');

  // Git's index counts whole seconds, and these come in the same one as the look before them.
  for (const text of ['one', 'two', 'six']) {
    ana.write({ [fileAt(6)]: text });
    await ana.git('commit', '--allow-empty', '-m', text);
    expect(ana.entries()[fileAt(6)].sha256).toBe(sha256(text));
  }
  expect([await ana.porcelain(), fs.statSync(ana.path(INDEX)).ino]).toEqual([[], made]);
});

test.skipIf(onWindows)(
  'what is noted of many assets is rebuilt when damaged, and never believed',
  async () => {
    const { ana } = await createTeam(FILES);
    await settle(ana);
    const emptyIndex = Buffer.concat([Buffer.from('DIRC\0\0\0\x02\0\0\0\0'), Buffer.alloc(20)]);
    const damages = [
      () => ana.write({ [INDEX]: emptyIndex }),
      () => fs.truncateSync(ana.path(INDEX), 5000),
      () => ana.write({ [NOTE]: ana.text(NOTE).replace(/"others":\[.*?\]/, '"others":[]') }),
      () => ana.delete(RECENT),
      // As an earlier release writes it.
      () =>
        ana.write({
          [STATE]: JSON.stringify({ version: 1, rows: JSON.parse(ana.text(STATE)).rows.reverse() }),
        }),
    ];
    const edited = [];
    for (const [index, damage] of damages.entries()) {
      editUnseen(ana, fileAt(index));
      edited.push(`M ${fileAt(index)}`);
      damage();
      expect([await ana.porcelain(), await listedByGit(ana)]).toEqual([edited, []]);
    }
  },
);

test.for(['one file', 'shards'])(
  'a pull among many assets, in %s, reads and writes only what differs',
  async (kind) => {
    const { ana, ben } = await createTeam(FILES);
    if (kind === 'shards') await ana.s3lfs('shard');
    await ana.save({ 'code.txt': kind });
    await ana.git('push');
    await ben.git('pull');
    await settle(ana, ben);
    const { ino } = fs.statSync(ben.path(STATE));

    await ana.s3lfs('rm', fileAt(7));
    await ana.s3lfs('mv', fileAt(900), 'data/zz');
    ana.write({ [fileAt(8)]: 'edited', 'data/new': 'new', 'top.bin': 'TOP' });
    await ana.s3lfs('commit', '-am', 'work');
    await ana.git('push');
    await ben.git('-c', 'core.hooksPath=/dev/null', 'pull');
    expect(await ben.porcelain()).toEqual([
      ...[7, 8, 900].map((index) => `S ${fileAt(index)}`),
      'D data/new',
      'D data/zz',
      'S top.bin',
    ]);
    await ben.s3lfs('sync');
    await ben.succeed('diff', ['-r', 'data', ana.path('data')]);
    expect([await ben.porcelain(), fs.statSync(ben.path(STATE)).ino]).toEqual([[], ino]);
    await ben.s3lfs('evict', fileAt(11));
    ben.delete(RECENT);
    expect(await ben.porcelain()).toEqual([]);

    await ben.s3lfs('remove', fileAt(9));
    expect(await ben.porcelain()).toEqual([`? ${fileAt(9)}`]);
    await ben.git('config', 's3lfs.exclude', fileAt(10));
    await ben.s3lfs('sync');
    ben.expectFiles({ [fileAt(10)]: undefined });
  },
);

test('a long manifest that has been read before is still refused for a fault', async () => {
  const { ana } = await createTeam({ a: 'a' });
  const lines = Array.from(
    { length: 10_000 },
    (_, index) => `  b/${1e5 + index}: {sha256: ${sha256(String(index))}, size: 1}\n`,
  );
  const head = ana.text(MANIFEST);
  ana.write({ [MANIFEST]: head + lines.join('') });
  await ana.s3lfs('ls', 'a');
  expect(ana.text(OUTLINES)).toContain('b/109999');
  for (const [faulty, complaint] of [
    [[...lines, ...lines.slice(3000, 4000)], /listed twice/],
    [lines.with(5000, '  b/105000: nothing\n'), /b\/105000/],
  ]) {
    ana.write({ [MANIFEST]: head + faulty.join('') });
    expect(await ana.attempt('status', 'a')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(complaint),
    });
  }
});
