import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { limitBandwidth } from '../../src/backend/bandwidth.ts';
import { Connector } from '../../src/backend/connector.ts';
import { openBackend } from '../../src/backend/open-backend.ts';
import { backoffMs } from '../../src/backend/retry.ts';
import { clientFor } from '../../src/backend/s3/client.ts';
import { GetObjectCommand } from '@aws-sdk/client-s3';
import { forEachLimited } from '../../src/support/async.ts';
import { MiB, noise, sha256 } from '../support/data.js';
import { createDirectWorld, temporaryFolder } from '../support/world.js';

const call = () => ({ signal: new AbortController().signal });
const s3 = (fields) => ({ kind: 's3', accelerate: false, anonymous: false, timeoutMs: 60_000, ...fields });

const locations = {
  folder: async () => ({ kind: 'folder', folder: `${temporaryFolder()}/store` }),
  s3: async () => {
    const { bucket, server } = await createDirectWorld();
    return s3({ bucket: bucket.name, endpoint: server.endpoint });
  },
};

describe.each(Object.keys(locations))('the %s backend', (kind) => {
  const store = kind === 's3' && process.env.S3LFS_TEST_STORE;

  async function open({ create = true } = {}) {
    const backend = await new Connector(await locations[kind]()).use(openBackend);
    if (create) await backend.createBucket(call());
    return backend;
  }

  test.each([0, 1, 3 * MiB])('stores and returns %i bytes, replacing what was there', async (size) => {
    const backend = await open();
    const key = 'a b/é+%20#&.bin';
    await backend.put(key, noise(7, 'old'), call());
    await backend.put(key, noise(size), call());
    expect(sha256(await backend.get(key, size, call()))).toBe(sha256(noise(size)));
    expect(await backend.size(key, call())).toBe(size);
    expect((await backend.list({ prefix: 'a b/' }, call())).objects).toMatchObject([{ key, size }]);
  });

  test('returns ranges, and refuses an object that is too short or too large', async () => {
    const backend = await open();
    await backend.put('k', Buffer.from('0123456789'), call());
    const into = Buffer.alloc(4);
    await backend.getRange('k', 6, into, call());
    expect(into.toString()).toBe('6789');
    for (const start of [7, 20])
      await expect(backend.getRange('k', start, into, call())).rejects.toMatchObject({ code: 'corrupt' });
    await expect(backend.get('k', 9, call())).rejects.toMatchObject({ code: 'corrupt' });
  });

  test('joins parts, sent or copied, and shows nothing until then or after an abort', async () => {
    const backend = await open();
    const [first, last] = [noise(5 * MiB), noise(100, 'last')];
    await backend.put('from +é', Buffer.concat([noise(3), first]), call());
    const upload = await backend.createUpload('p/whole', call());
    const tags = await Promise.all([
      backend.copyPart(
        'p/whole',
        { upload, number: 1 },
        { key: 'from +é', start: 3, length: first.length },
        call(),
      ),
      backend.putPart('p/whole', { upload, number: 2 }, last, call()),
    ]);
    const dropped = await backend.createUpload('p/dropped', call());
    await backend.putPart('p/dropped', { upload: dropped, number: 1 }, last, call());
    // MinIO lists them only for a whole key.
    expect(await backend.listUploads(store === 'minio' ? 'p/dropped' : 'p/d', call())).toMatchObject([
      { key: 'p/dropped', uploadId: dropped },
    ]);
    const md5 = createHash('md5').update(last).digest('hex');
    expect([...(await backend.listParts('p/dropped', dropped, call()))]).toEqual([
      [1, expect.stringContaining(md5)],
    ]);
    await backend.abortUpload('p/dropped', dropped, call());
    expect((await backend.list({ prefix: 'p/' }, call())).objects).toEqual([]);
    await backend.completeUpload('p/whole', upload, tags, call());
    await backend.copy('p/whole', 'copy', call());
    expect(sha256(await backend.get('copy', 6 * MiB, call()))).toBe(sha256(Buffer.concat([first, last])));
  });

  test('creates an object only once if asked, and deletes it, twice over', async () => {
    const backend = await open();
    const once = { ...call(), parameters: { IfNoneMatch: '*' } };
    await backend.put('d/k', Buffer.from('first'), once);
    // Garage ignores the condition, which s3lfs finds out before it takes a lock.
    if (store !== 'garage')
      await expect(backend.put('d/k', Buffer.from('second'), once)).rejects.toMatchObject({
        code: 'changed',
      });
    // MinIO closes the connection after that refusal, and a backend makes one attempt.
    const { objects, now } = await vi.waitFor(() => backend.list({ prefix: '' }, call()));
    expect([objects[0].size, Math.abs(now - objects[0].modified) < 60_000]).toEqual([5, true]);
    await backend.delete('d/k', call());
    await backend.delete('d/k', call());
    expect((await backend.list({ prefix: '' }, call())).objects).toEqual([]);
  });

  test('tells a missing key from a missing bucket', async () => {
    const backend = await open({ create: false });
    await expect(backend.size('k', call())).rejects.toMatchObject({ code: 'no-bucket' });
    // SeaweedFS creates the bucket.
    if (store !== 'seaweedfs')
      await expect(backend.put('k', noise(1), call())).rejects.toMatchObject({ code: 'no-bucket' });
    await backend.createBucket(call());
    await backend.createBucket(call());
    await expect(backend.size('k', call())).rejects.toMatchObject({ code: 'not-found' });
    await expect(backend.get('k', 1, call())).rejects.toMatchObject({ code: 'not-found' });
  });

  test('lists every key under a prefix, over several pages', async () => {
    const backend = await open();
    const keys = Array.from({ length: 1005 }, (_, index) => `p/a${index % 2}/${index}`).sort();
    await forEachLimited([...keys, 'p/b', 'q'], 16, (key) => backend.put(key, noise(1), call()));
    const listed = [];
    let next;
    do {
      const page = await backend.list({ prefix: 'p/a', page: next }, call());
      listed.push(...page.objects.map(({ key }) => key));
      next = page.next;
    } while (next);
    expect(listed).toEqual(keys);
  });
});

test.each([
  [{ region: 'eu-west-1' }, 'assets.s3.eu-west-1.amazonaws.com/key'],
  [{ accelerate: true }, 'assets.s3-accelerate.amazonaws.com/key'],
  [{ endpoint: 'http://localhost:9000' }, 'localhost/assets/key'],
])('with %j a request would go to %s', async (fields, expected) => {
  const command = new GetObjectCommand({ Bucket: 'assets', Key: 'key' });
  // Throwing here ends the request before it is signed or sent.
  command.middlewareStack.add(
    () =>
      ({ request }) =>
        Promise.reject(new Error(request.hostname + request.path)),
    { step: 'build' },
  );
  const client = await new Connector(s3({ bucket: 'assets', ...fields })).use(clientFor);
  await expect(client.send(command)).rejects.toThrow(expected);
});

test('an answer that comes before the whole upload is no success, and leaves no connection open', async () => {
  const closed = [];
  const server = createServer((socket) => {
    closed.push(
      once(
        socket.on('error', () => undefined),
        'close',
      ).catch(() => undefined),
    );
    socket.once('data', () => socket.write('HTTP/1.1 200 OK\r\netag: "a"\r\ncontent-length: 0\r\n\r\n'));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  const backend = await new Connector(s3({ bucket: 'assets', endpoint })).use(openBackend);
  const slowly = { ...call(), bandwidth: limitBandwidth(MiB) };
  await expect(backend.put('key', noise(8 * MiB), slowly)).rejects.toMatchObject({ code: 'transient' });
  await Promise.all(closed);
});

test('backoff doubles, is jittered, and never passes 30 s', () => {
  for (let retry = 0; retry < 100; retry++) {
    const ceiling = Math.min(30_000, 500 * 2 ** retry);
    const delays = Array.from({ length: 20 }, () => backoffMs(retry));
    expect(delays.filter((delay) => delay < ceiling / 2 || delay > ceiling)).toEqual([]);
    expect(new Set(delays).size).toBeGreaterThan(1);
  }
});
