import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { canServe, createServed } from '../lfs/served.js';
import { csv, insert, KiB, MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createClones, createPlain, hasProgram, onWindows } from '../support/world.js';
import { getWith, startBrowse, wav } from './browsing.js';

const DATA = noise(6 * MiB);
const bodyOf = async (response) => Buffer.from(await response.arrayBuffer());

async function record(repo, files, message) {
  repo.write(files);
  await repo.s3lfs('track', ...Object.keys(files));
  await repo.commit(message);
}

test('raw gives any version, whole or in part, with the statuses of HTTP', async () => {
  const { repo, server } = await createClones({ 'a b/100%#.bin': DATA, empty: '' });
  await repo.git('branch', 'old/line');
  await record(repo, { 'a b/100%#.bin': 'newer' });
  const { raw } = await startBrowse(await repo.clone('fresh'));
  const path = 'origin/old/line/a%20b/100%25%23.bin';
  const size = DATA.length;

  const head = await server.measure(() => raw(path, { method: 'HEAD', headers: { range: 'bytes=0-1' } }));
  expect(head.result.status).toBe(200);
  expect(Object.fromEntries(head.result.headers)).toMatchObject({
    'content-length': `${size}`,
    'accept-ranges': 'bytes',
    etag: `"${sha256(DATA)}"`,
  });
  expect(head.received).toBeLessThan(20 * KiB);
  const part = await server.measure(async () => {
    const response = await raw(path, { headers: { range: 'bytes=3000000-3000009' } });
    return [response.status, response.headers.get('content-range'), await bodyOf(response)];
  });
  expect(part.result).toEqual([206, `bytes 3000000-3000009/${size}`, DATA.subarray(3_000_000, 3_000_010)]);
  expect(part.requests).toHaveLength(1);
  expect(sha256(await bodyOf(await raw(path)))).toBe(sha256(DATA));
  expect(await (await raw('HEAD/a%20b/100%25%23.bin', { headers: { range: 'bytes=-2' } })).text()).toBe('er');
  expect(await (await raw('HEAD/empty')).text()).toBe('');

  const statuses = [
    [416, path, { range: `bytes=${size}-` }],
    [416, path, { range: 'bytes=9-1' }],
    [416, 'HEAD/empty', { range: 'bytes=0-' }],
    [200, path, { range: 'bytes=0-1,5-6' }],
    [200, path, { range: 'bytes=0-1', 'if-range': '"another"' }],
    [412, path, { 'if-match': '"another"' }],
    [412, path, { 'if-match': `W/"${sha256(DATA)}"` }],
    [200, path, { 'if-match': `"another", "${sha256(DATA)}"` }],
    [304, path, { 'if-none-match': `W/"${sha256(DATA)}"` }],
    [304, path, { 'if-none-match': `"${sha256(DATA)}"` }],
    [400, 'HEAD/100%'],
    ...[
      'nowhere/empty',
      'HEAD/absent',
      'HEAD/.s3_manifest.yaml',
      'HEAD/..%2F.gitconfig',
      '~work/.git%2Fconfig',
      '--all/empty',
      '%00/empty',
      'HEAD',
    ].map((each) => [404, each]),
  ];
  for (const [status, asked, headers] of statuses)
    expect((await raw(asked, { headers })).status, `${asked} ${JSON.stringify(headers)}`).toBe(status);
  expect((await raw(path, { method: 'PUT', body: 'x' })).status).toBe(405);
});

test('a failure is a status or a broken answer, and the server outlasts it', async () => {
  const { clone, server, bucket } = await createClones({ big: DATA, lost: 'lost' }, {});
  await bucket.delete(`project/recipes/${sha256('lost')}`);
  const { raw, ask } = await startBrowse(clone);
  server.inject(/./, faults.reset);
  expect((await raw('HEAD/big')).status).toBe(502);
  expect([(await ask('tree', { rev: 'HEAD' })).total, await ask('locks')]).toEqual([2, []]);
  server.heal();
  for (const method of ['HEAD', 'GET']) expect((await raw('HEAD/lost', { method })).status).toBe(404);

  server.inject(/GET .*packs/, faults.status(404, 'NoSuchKey'), { skip: 1 });
  const cut = await raw('HEAD/big');
  expect(cut.status).toBe(200);
  await expect(cut.arrayBuffer()).rejects.toThrow();
  server.heal();
  expect(sha256(await bodyOf(await raw('HEAD/big')))).toBe(sha256(DATA));
});

test('without the secret, or from another host or page, a request gets nothing', async () => {
  const { clone } = await createClones({ a: 'private' });
  const { address, stop } = await startBrowse(clone);
  const { origin, port } = new URL(address);
  expect(address).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/[0-9a-f]{32}$/);
  const refused = [
    ...['', '/raw/HEAD/a', '/page.js', `/${'0'.repeat(32)}/raw/HEAD/a`].map((path) => [origin + path]),
    [`${address}/raw/HEAD/a`, { host: `example.com:${port}` }],
    [`${address}/raw/HEAD/a`, { origin: 'http://example.com' }],
  ];
  for (const [url, headers] of refused)
    expect(await getWith(url, headers)).toEqual({ status: 403, body: '' });
  expect(await getWith(`${address}/raw/HEAD/a`)).toEqual({ status: 200, body: 'private' });
  expect(await clone.attempt('browse', '--no-open', '--port', port)).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining('is taken'),
  });
  if (!onWindows) expect(await stop()).toEqual([0, null]);
});

test.skipIf(onWindows)('it opens the address in a browser', async () => {
  const { clone, folder } = await createClones({ a: 'a' });
  for (const name of ['xdg-open', 'open']) {
    folder('bin').write({
      [name]: '#!/bin/sh\nprintf %s "$1" > "$HOME/opening"; mv "$HOME/opening" "$HOME/opened"\n',
    });
    await folder('bin').succeed('chmod', ['+x', name]);
  }
  const { address } = await startBrowse(clone, []);
  while (!folder('.').exists('opened')) await setTimeout(20);
  expect(folder('.').text('opened')).toBe(address);
});

test.for(['packed', 'plain'])(
  'in the %s layout, it tells what each version added and which stretches changed',
  async (layout) => {
    const { repo } = await (layout === 'plain' ? createPlain({}) : createClones({ x: 'x' }));
    const edited = insert(DATA, 4 * MiB, 'edit');
    await record(repo, { a: DATA });
    await record(repo, { a: edited });
    repo.write({ a: insert(edited, MiB, 'more') });
    const { ask, raw } = await startBrowse(repo);
    const added = await ask('added', { rev: 'main', path: 'a' });
    expect(added[sha256(DATA)]).toBe(DATA.length);
    expect(added[sha256(edited)] < 600 * KiB).toBe(layout === 'packed');
    for (const [from, to, at] of [
      ['HEAD~', 'HEAD', 4 * MiB],
      ['HEAD', '~work', MiB],
    ]) {
      const { after } = await ask('changedRanges', { from, to, oldPath: 'a', path: 'a' });
      expect(after.changed.map(([start, end]) => [start <= at && at < end, end - start < 600 * KiB])).toEqual(
        [[true, true]],
      );
    }
    repo.write({ a: 'edited again' });
    expect(await (await raw('~work/a')).text()).toBe('edited again');
  },
);

test.skipIf(!canServe)("it shows Git LFS's files, their locks and their edits", async () => {
  const { ana, clone } = await createServed({ 'x/a.psd': DATA, 'x/code.txt': 'code' });
  await ana.git('lfs', 'lock', 'x/a.psd');
  const ben = await clone('ben', '-c', 'lfs.fetchexclude=*');
  const { ask, raw } = await startBrowse(ben);
  expect((await ask('tree', { rev: 'main', path: 'x' })).items).toMatchObject([
    { path: 'x/a.psd', size: DATA.length },
    { path: 'x/code.txt', size: 4 },
  ]);
  expect(await ask('locks')).toMatchObject([{ path: 'x/a.psd', mine: false }]);
  expect(await bodyOf(await raw('main/x/a.psd', { headers: { range: 'bytes=-9' } }))).toEqual(
    DATA.subarray(-9),
  );
  expect((await ask('changes', { from: 'HEAD', to: '~work' })).items).toEqual([]);
  ben.delete('x/a.psd');
  ben.write({ 'x/a.psd': 'edited' });
  expect((await ask('changes', { from: 'HEAD', to: '~work' })).items).toMatchObject([
    { kind: 'changed', after: { size: 6 } },
  ]);
  expect(await (await raw('~work/x/a.psd')).text()).toBe('edited');
});

test.skipIf(!hasProgram('ffmpeg'))('ffmpeg seeks in place', async () => {
  const samples = noise(96_000 * 600);
  const { clone, server } = await createClones({ 'long.wav': wav(samples) });
  const { address } = await startBrowse(clone);
  const args = [
    '-v',
    'error',
    '-ss',
    '590',
    '-i',
    `${address}/raw/HEAD/long.wav`,
    '-t',
    '1',
    '-f',
    's16le',
    '-',
  ];
  const { result, received } = await server.measure(() => clone.succeed('ffmpeg', args));
  expect(sha256(result.bytes)).toBe(sha256(samples.subarray(96_000 * 590, 96_000 * 591)));
  // How much of the start is fetched ahead depends on the system's socket buffers.
  expect(received).toBeLessThan(samples.length);
});

const python = process.env.S3LFS_TEST_PYTHON;

test.skipIf(!python)('pandas reads an old version in place', async () => {
  const table = `n,name\n${Array.from({ length: 50_000 }, (_, n) => `${n},row ${n}\n`).join('')}`;
  const { repo } = await createClones({ 'a.csv': table });
  await record(repo, { 'a.csv': csv(KiB) });
  const { address } = await startBrowse(await repo.clone('fresh'));
  const script = 'import pandas, sys; print(pandas.read_csv(sys.argv[1]).n.sum())';
  expect((await repo.succeed(python, ['-c', script, `${address}/raw/HEAD~/a.csv`])).stdout.trim()).toBe(
    String((50_000 * 49_999) / 2),
  );
});
