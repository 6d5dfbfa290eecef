import { describe, expect, test } from 'vitest';
import { canServe } from '../lfs/served.js';
import { initOf, startProject } from '../studio/game.js';
import { bf16, csv, KiB, manyFiles, MiB, noise, sha256, touched, trained, weights } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { storeOperations } from '../support/store.js';
import { createRepository, createWorld, MANIFEST } from '../support/world.js';

async function createPair(door, files, ...options) {
  const world = await createWorld({});
  const ana = await startProject(world, files);
  const place = [world.bucket.name, 'p', '--endpoint-url', world.server.endpoint, '--create-bucket'];
  await ana.s3lfs(...initOf(door), ...place, '--preset', 'ml', ...options);
  await ana.s3lfs('commit', '-am', 'first');
  await ana.git('push', '-qu', 'origin', 'main');
  const clone = async (name) => (
    await world.folder('.').s3lfs('clone', 'remote.git', name),
    world.folder(name)
  );
  return { ...world, ana, clone };
}

const commit = (clone, files) => (clone.write(files), clone.s3lfs('commit', '-am', 'work'));

describe.each(['manifest', ...(canServe ? ['Git LFS'] : [])])('through the door %s', (door) => {
  test('checkpoints cost what changed in them, under the same name or the next, both ways', async () => {
    const start = weights(MiB);
    const tuned = [1, 2].map((seed) => trained(start, seed, { step: 0.01, share: 0.01 }));
    const [first, second, third, drifted] = [start, ...tuned, trained(start, 3)].map(bf16);
    const { ana, clone, server, bucket } = await createPair(
      door,
      { 'best.safetensors': first, 'run/step-9.safetensors': first },
      '--format',
      '3',
    );
    const stored = await Promise.all((await bucket.keys('p/packs')).map((key) => bucket.get(key)));
    expect(Buffer.concat(stored).length / first.length).toBeLessThan(0.72);
    const ben = await clone('ben');
    async function shareOf(files) {
      const up = await server.measure(() => ana.git('push'));
      const down = await server.measure(() => ben.git('pull'));
      ben.expectFiles(files);
      return Math.max(up.sent + up.received, down.received) / first.length;
    }

    await commit(ana, { 'run/step-10.safetensors': drifted });
    expect(await shareOf({ 'run/step-10.safetensors': drifted })).toBeLessThan(0.45);
    // Two versions go in one push.
    for (const version of [second, third]) await commit(ana, { 'best.safetensors': version });
    expect(await shareOf({ 'best.safetensors': third })).toBeLessThan(0.1);

    const cy = await clone('cy');
    cy.expectFiles({ 'best.safetensors': third, 'run/step-10.safetensors': drifted });
    const range = await cy.s3lfs('cat', '--rev', 'HEAD~', '--range', '1000000-1000999', 'best.safetensors');
    expect(sha256(range.bytes)).toBe(sha256(second.subarray(1_000_000, 1_001_000)));
  });

  test('an upgrade keeps every commit, and after a repack a cleanup frees the old format', async () => {
    const small = Object.fromEntries(
      Object.entries(manyFiles('set', 40, 100)).map(([path, bytes]) => [path.replace('.bin', '.npy'), bytes]),
    );
    const versions = [noise(1200 * KiB)];
    for (const at of [1, 2]) versions.push(touched(versions.at(-1), at));
    const { ana, clone, server, bucket } = await createPair(door, { ...small, 'model.pt': versions[0] });
    await commit(ana, { 'model.pt': versions[1] });
    await ana.git('push');
    await ana.s3lfs('upgrade', '--format', '3');
    await commit(ana, { 'model.pt': versions[2] });
    await ana.git('push');
    const cloning = await server.measure(() => clone('ben'));
    cloning.result.expectFiles({ ...small, 'model.pt': versions[2] });
    expect(cloning.requests.length).toBeLessThan(40);

    expect(await cloning.result.json('upgrade', '--repack')).toMatchObject({
      format: 3,
      changed: [],
      failures: [],
    });
    await ana.s3lfs('cleanup', '--force', '--grace', '0');
    const keys = await bucket.keys();
    expect(keys.filter((key) => /^p\/(packs|recipes|bundles)\//.test(key))).toEqual([]);
    expect((await ana.json('usage')).storedBytes).toBeLessThan(2.1 * versions[0].length);
    await ana.s3lfs('copy', bucket.name, 'backup');
    const cy = await clone('cy');
    await cy.git('switch', '-q', '--detach', 'HEAD~2');
    cy.expectFiles({ ...small, 'model.pt': versions[0] });
    expect((await cy.json('verify', '--history', '--deep')).failures).toEqual([]);
  });
});

test('a version that is pushed before it is committed is a delta too', async () => {
  const start = weights(MiB);
  const { ana, server } = await createPair('manifest', { 'best.safetensors': bf16(start) }, '--format', '3');
  ana.write({ 'best.safetensors': bf16(trained(start, 1, { step: 0.01, share: 0.01 })) });
  await ana.s3lfs('track', 'best.safetensors', '--no-upload');
  const { sent, received } = await server.measure(() => ana.s3lfs('push'));
  expect((sent + received) / (2 * MiB)).toBeLessThan(0.1);
});

test('a format is chosen once, and only goes up', async () => {
  const { repo, bucket } = await createRepository();
  const refusal = async (...args) => (await repo.attempt(...args)).stderr;
  const again = ['init', bucket.name, 'project', '--create-bucket'];
  expect(await refusal(...again, '--format', '3')).toContain('s3lfs upgrade --format 3');
  expect(await refusal(...again, '--format', '3', '--layout', 'plain')).toContain('leave out --layout');
  expect(await refusal('upgrade', '--format', '4')).toContain('2 or 3');
  await repo.s3lfs('upgrade', '--format', '3');
  expect(await refusal('upgrade', '--format', '2')).toContain('cannot go back');
  await repo.s3lfs('upgrade');
  expect(repo.text(MANIFEST).match(/^format.*/gm)).toEqual(['format: 3']);
});

test('a stopped upload of deltas resumes, and a base that was edited meanwhile is fetched', async () => {
  const { repo, server } = await createRepository({ a: noise(2 * MiB) });
  await repo.s3lfs('upgrade', '--format', '3');
  await repo.s3lfs('track', 'a');
  await repo.commit();
  const other = await repo.clone();
  await other.s3lfs('checkout', '--all');
  const edited = touched(noise(2 * MiB));
  repo.write({ b: edited });
  server.inject(/^PUT .*recipes/, faults.status(403, 'AccessDenied'), { times: 1 });
  expect((await repo.attempt('track', 'b')).code).toBe(1);
  const { requests } = await server.measure(() => repo.s3lfs('track', 'b'));
  expect(requests.filter(({ method, key }) => method === 'PUT' && key.includes('packs'))).toEqual([]);

  other.write({ a: noise(2 * MiB, 'other'), [MANIFEST]: repo.text(MANIFEST) });
  await other.s3lfs('checkout', 'b');
  other.expectFiles({ b: edited });
});

describe('in the store', () => {
  async function createStore() {
    const world = await createWorld({});
    await world.bucket.create();
    return {
      ...world,
      store: storeOperations(world, 'packed', { format: 3, compression: 'auto', workers: 8 }),
    };
  }

  /** Each makes the next version from the last. */
  const HISTORIES = {
    'a few bytes of each chunk': (bytes, round) => touched(bytes, 37 * round),
    'a third of each chunk': (bytes, round) => {
      const other = noise(bytes.length, round);
      return bytes.map((byte, index) => (((index >> 10) + round) % 3 === 0 ? other[index] : byte));
    },
    'most chunks whole, and the others a little': (bytes, round) => {
      const other = noise(bytes.length, round);
      return touched(bytes, round).map((byte, index) =>
        ((index >> 17) + round) % 3 > 0 ? other[index] : byte,
      );
    },
    'lines that move the rest': (bytes, round) =>
      Buffer.concat(
        Array.from({ length: 100 }, (_, part) => [
          bytes.subarray((part * bytes.length) / 100, ((part + 1) * bytes.length) / 100),
          noise(50, `${round} ${part}`),
        ]).flat(),
      ),
  };

  test.each(Object.keys(HISTORIES))(
    'where versions change %s, each stays cheap to read, whole or in part',
    async (name) => {
      const { store, server } = await createStore();
      let version = noise(1500 * KiB);
      await store.upload([version]);
      for (let round = 1; round < 20; round++) {
        const previous = version;
        await store.upload([(version = HISTORIES[name](version, round))], previous);
        const whole = await server.measure(() => store.unreadable([version]));
        expect([whole.result, whole.received / version.length < 2.1]).toEqual([[], true]);
      }
      const part = await server.measure(() =>
        store.run(async (_context, opened) => {
          const source = await opened.open(store.contentOf(version));
          for await (const bytes of source.read(700 * KiB, 700 * KiB + 1))
            expect(bytes[0]).toBe(version[700 * KiB]);
        }),
      );
      expect(part.received).toBeLessThan(MiB);
      expect(await store.audit()).toBeLessThan(
        { 'a third of each chunk': 12, 'most chunks whole, and the others a little': 20 }[name] *
          version.length || 2.5 * version.length,
      );
    },
  );

  test.each([
    ['one large file', (seed) => noise(40 * MiB, seed)],
    [
      'a table',
      (seed) =>
        Buffer.from(
          csv(4 * MiB).map((byte, index) =>
            byte > 47 && byte < 58 ? 48 + (((index * 2654435761 * seed) >>> 9) % 10) : byte,
          ),
        ),
    ],
  ])('%s that changes throughout fetches only a sample of its bases', async (_what, make) => {
    const { store, server } = await createStore();
    const [first, second] = [make(1), make(3)];
    const { sent } = await server.measure(() => store.upload([first]));
    expect((await server.measure(() => store.upload([second], first))).received).toBeLessThan(
      Math.max(sent / 20, 500 * KiB),
    );
  });
});
