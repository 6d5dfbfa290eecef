import fc from 'fast-check';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Repository } from '../../dist/index.js';
import { csv, KiB, MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createClones, createPlain, PROJECT } from '../support/world.js';

const MIXED = Buffer.concat([noise(3 * MiB), csv(3 * MiB), Buffer.alloc(MiB), noise(5 * MiB, 1)]);

async function open(folder, options, settings = {}) {
  const asset = await (await Repository.open(folder.root, { settings })).openAsset(options);
  onTestFinished(() => asset.close());
  return asset;
}

test('cat gives each form of range, from the version asked for, and moves little more', async () => {
  const { repo, clone, server } = await createClones({ a: MIXED, empty: '' });
  repo.write({ a: 'newer' });
  await repo.s3lfs('track', 'a');
  await repo.commit();
  await clone.git('pull', '-q');
  const size = MIXED.length;
  const ranges = {
    '0-0': [0, 1],
    '5000000-5001023': [5_000_000, 5_001_024],
    [`${size - 9}-`]: [size - 9],
    '-100': [-100],
    [`${size - 1}-${2 * size}`]: [-1],
  };
  for (const [range, ends] of Object.entries(ranges)) {
    const { result, received } = await server.measure(() => clone.s3lfs('cat', 'HEAD~:a', '--range', range));
    expect(result.bytes, range).toEqual(MIXED.subarray(...ends));
    expect(received).toBeLessThan(300 * KiB);
  }
  expect((await clone.s3lfs('cat', 'a', '--range', '-100')).stdout).toBe('newer');

  for (const [path, range] of [
    ['a', '5-'],
    ['a', '3-2'],
    ['a', '-0'],
    ['a', ''],
    ['a', '1-2,4-5'],
    ['a', '1k-'],
    ['empty', '0-'],
  ])
    expect(await clone.attempt('cat', path, '--range', range), range).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringMatching(/range[^]*hint:/),
    });
});

test('any reads, in any order and at once, give what the file has there', async () => {
  const { clone } = await createClones({ a: MIXED });
  const asset = await open(clone, { path: 'a', revision: 'HEAD' });
  expect(asset).toMatchObject({ path: 'a', size: MIXED.length, sha256: sha256(MIXED) });
  const step = fc.record({
    jump: fc.option(fc.nat(MIXED.length + 9), { freq: 2 }),
    length: fc.nat(600 * KiB),
    waits: fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 6 }), async (steps) => {
      let position = 0;
      const checks = [];
      for (const { jump, length, waits } of steps) {
        const start = jump ?? position;
        position = start + length;
        checks.push(
          asset.read(start, length).then((bytes) => bytes.equals(MIXED.subarray(start, start + length))),
        );
        if (waits) await checks.at(-1);
      }
      expect(await Promise.all(checks)).not.toContain(false);
    }),
    { numRuns: 30 },
  );
  const streamed = Buffer.concat(await asset.createReadStream({ start: 7, end: 4 * MiB }).toArray());
  expect(sha256(streamed)).toBe(sha256(MIXED.subarray(7, 4 * MiB + 1)));
  for (const bad of [-1, 0.5, NaN]) await expect(asset.read(bad, 1)).rejects.toMatchObject({ code: 'usage' });
  await asset.close();
  await expect(asset.read(0, 1)).rejects.toMatchObject({ code: 'usage' });
});

test('small reads in order take a few large requests, and fetch nothing twice but one chunk', async () => {
  const data = noise(24 * MiB);
  const { clone, server } = await createClones({ a: data });
  const asset = await open(clone, { path: 'a' });
  const pieces = [];
  const { requests, received } = await server.measure(async () => {
    for (let position = 0; position < data.length; position += 16 * KiB)
      pieces.push(await asset.read(position, 16 * KiB));
  });
  expect(sha256(Buffer.concat(pieces))).toBe(sha256(data));
  expect(requests.length).toBeLessThan(20);
  expect(received).toBeLessThan(data.length + 300 * KiB);
});

test('paused readers share one allowance, and give it up to a reader that goes on', async () => {
  const data = noise(24 * MiB);
  const { clone, server } = await createClones({ a: data });
  async function startReader() {
    // Four workers make the allowance 16 MiB.
    const asset = await open(clone, { path: 'a' }, { workers: 4 });
    let position = 0;
    return async (end) => {
      for (; position < end; position += MiB)
        expect(sha256(await asset.read(position, MiB))).toBe(sha256(data.subarray(position, position + MiB)));
    };
  }
  const paused = await Promise.all(Array.from({ length: 6 }, startReader));
  for (const readTo of paused) await readTo(6 * MiB);

  const goingOn = await server.measure(async () => (await startReader())(data.length));
  expect(goingOn.requests.length).toBeLessThan(18);
  // What the others need not fetch now is what they had in memory.
  const { received } = await server.measure(() => Promise.all(paused.map((readTo) => readTo(data.length))));
  expect(paused.length * 18 * MiB - received).toBeLessThan(16 * MiB);
});

test('no byte of a damaged chunk is given, and the chunks around it still are', async () => {
  const data = noise(2 * MiB);
  const { clone, bucket } = await createClones({ a: data });
  const [key] = await bucket.keys('project/packs/');
  const pack = await bucket.get(key);
  pack[MiB] ^= 1;
  await bucket.put(key, pack);
  const refused = await clone.attempt('cat', 'a', '--range', `${MiB}-${MiB}`);
  expect(refused).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('does not match its hash'),
  });
  expect((await clone.s3lfs('cat', 'a', '--range', '0-99')).bytes).toEqual(data.subarray(0, 100));
});

test('an open asset outlasts an offline spell, and an edit of the file that it reads from', async () => {
  const { repo, server } = await createClones({ a: MIXED });
  const asset = await open(repo, { path: 'a' }, { retries: 0 });
  expect((await server.measure(() => asset.read(9, 9))).requests).toEqual([]);
  repo.write({ a: Buffer.alloc(MIXED.length) });
  server.inject(/./, faults.reset);
  await expect(asset.read(MiB, 9)).rejects.toMatchObject({ name: 'S3lfsError' });
  server.heal();
  expect(await asset.read(MiB, 9)).toEqual(MIXED.subarray(MiB, MiB + 9));
});

test('in the plain layout a range costs the whole file once, says so, and is checked', async () => {
  const files = { raw: noise(MiB), text: csv(MiB), bad: noise(MiB, 1) };
  const { repo, server, bucket } = await createPlain(files);
  await repo.s3lfs('track', '.');
  await repo.commit();
  const clone = await repo.clone();
  for (const path of ['raw', 'text']) {
    const first = await clone.s3lfs('cat', path, '--range', '-10');
    expect([first.bytes, first.stderr]).toEqual([
      files[path].subarray(-10),
      expect.stringContaining('downloaded whole'),
    ]);
    const again = await server.measure(() => clone.s3lfs('cat', path, '--range', '5-9'));
    expect([again.result.bytes, again.requests]).toEqual([files[path].subarray(5, 10), []]);
  }
  await bucket.put(`p/assets/${sha256(files.bad)}/bad`, files.raw);
  expect(await clone.attempt('cat', 'bad', '--range', '0-9')).toMatchObject({ code: 1, stdout: '' });
});

test('the example reads a data set at a revision', async () => {
  const { repo, clone } = await createClones({ 'data/a.csv': 'id,name\r\n1,x\r\n2,y\r\n' });
  await clone.git('tag', 'v1');
  repo.write({ 'data/a.csv': 'other' });
  await repo.s3lfs('track', 'data');
  await repo.commit();
  await clone.git('pull', '-q');
  const { stdout } = await clone.succeed(process.execPath, [
    join(PROJECT, 'examples/read-data-set.js'),
    'v1',
    'data/a.csv',
  ]);
  expect(stdout).toBe('columns: id,name\nlast row: 2,y\nrows: 2\n');
});

test('diff --markdown keeps each name in one cell, as text', async () => {
  const { repo } = await createClones({ gone: 'gone', old: 'moved', edited: 'a' });
  const odd = process.platform === 'win32' ? '`@team [a](b)' : '`@team|<b>\n[a](b)';
  await repo.s3lfs('mv', 'old', 'new');
  await repo.s3lfs('remove', 'gone');
  repo.write({ edited: noise(2049), [odd]: 'odd' });
  await repo.s3lfs('track', 'edited', odd);
  const cell = process.platform === 'win32' ? '`` `@team [a](b) ``' : '``"`@team\\|<b>\\n[a](b)"``';
  expect((await repo.s3lfs('diff', '--markdown')).stdout.split('\n')).toEqual([
    '4 assets: 1 added, 1 changed, 1 removed, 1 renamed.',
    '',
    '| Change | Asset | Before | After | Difference |',
    '| --- | --- | ---: | ---: | ---: |',
    `| added | ${cell} |  | 3 B | +3 B |`,
    '| changed | `edited` | 1 B | 2.0 KiB | +2.0 KiB |',
    '| removed | `gone` | 4 B |  | -4 B |',
    '| renamed | `old` → `new` | 5 B | 5 B |  |',
    '',
  ]);
  await repo.git('branch', 'side');
  await repo.commit();
  const countIn = async (range) => (await repo.json('diff', range)).differences.length;
  expect([await countIn('side..main'), await countIn('side...'), await countIn('main...side')]).toEqual([
    4, 4, 0,
  ]);
  expect((await repo.attempt('cat', 'side..main:edited')).code).toBe(2);
  expect((await repo.s3lfs('diff', '--markdown', 'HEAD', 'HEAD')).stdout).toBe('No assets changed.\n');
});
