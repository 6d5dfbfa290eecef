import { describe, expect, test } from 'vitest';
import { csv, KiB, MiB, noise, sha256, touched } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { storeOperations } from '../support/store.js';
import { createWorld } from '../support/world.js';

const first = noise(1500 * KiB, 'first');
const second = touched(first);
const third = touched(second, 9000);
const tiny = Array.from({ length: 32 }, (_, index) => noise(100, index));

const FORMATS = {
  'an encrypted store': ['packed', { isEncrypted: true, compression: 'auto' }],
  'format 3': ['packed', { format: 3, compression: 'auto' }],
  'the packed layout': ['packed', { compression: 'auto' }],
  'the plain layout': ['plain', { compression: 'auto' }],
};

async function createStore(name) {
  const world = await createWorld({});
  const { bucket } = world;
  await bucket.create();
  const [layout, options] = FORMATS[name];
  const at = (prefix, more) => storeOperations(world, layout, { ...options, ...more, prefix, workers: 8 });
  const store = at('own/');
  const objects = async () =>
    Promise.all(
      (await bucket.keys('own/'))
        .filter((key) => !key.includes('keyring'))
        .map(async (key) => ({ key, body: await bucket.get(key) })),
    );
  return {
    bucket,
    server: world.server,
    store,
    at,
    objects,
    largest: async () => (await objects()).reduce((a, b) => (b.body.length > a.body.length ? b : a)),
    ask: (method, contents, ...rest) =>
      store.run(async (_context, opened) => {
        const problems = await opened[method](contents.map(store.contentOf), ...rest);
        return Array.from(problems, ([content, { code }]) => [content.sha256, code]);
      }),
    async uploadVersions(...versions) {
      for (const [index, version] of versions.entries()) await store.upload([version], versions[index - 1]);
    },
  };
}

const collect = async (pieces) => {
  const all = [];
  for await (const piece of pieces) all.push(Buffer.from(piece));
  return Buffer.concat(all);
};

describe.each(Object.keys(FORMATS))('in %s', (name) => {
  test('what is uploaded comes back, and is not uploaded twice', async () => {
    const { store, objects, ask, uploadVersions } = await createStore(name);
    // The first fills more than a pack, with no byte to spare.
    const others = [noise(9 * MiB), csv(300 * KiB), Buffer.of(), ...tiny];
    expect(await ask('absent', [first])).toEqual([[sha256(first), 'not-found']]);
    await store.upload(others);
    await uploadVersions(first, second, third);
    const all = [first, second, third, ...others];
    expect(await store.unreadable(all)).toEqual([]);
    expect(await ask('absent', all)).toEqual([]);

    const keys = (await objects()).map(({ key }) => key);
    await store.upload(all);
    expect((await objects()).map(({ key }) => key)).toEqual(keys);
  });

  test('any range can be read', async () => {
    const { store, uploadVersions } = await createStore(name);
    await uploadVersions(first, second, third);
    const spool = async (whole) => {
      const bytes = await collect(whole);
      return { size: bytes.length, read: (start, end) => [bytes.subarray(start, end)] };
    };
    await store.run(async (_context, opened) => {
      const source = await opened.open(store.contentOf(third), spool);
      expect(source.size).toBe(third.length);
      for (const [start, end] of [
        [0, 1],
        [8999, 9001],
        [100 * KiB, 900 * KiB],
        [third.length - 7, third.length],
      ])
        expect(sha256(await collect(source.read(start, end)))).toBe(sha256(third.subarray(start, end)));
    });
  });

  test.each([
    ['a large content', [first]],
    ['one of many small ones', [noise(20 * KiB), ...tiny]],
  ])('a deep check finds damage to %s, and a repair mends it', async (_what, contents) => {
    const { bucket, store, largest, ask } = await createStore(name);
    await store.upload(contents);
    const { key, body } = await largest();
    await bucket.put(key, body.fill(0, 10 * KiB, 11 * KiB));
    expect(await ask('check', contents, false)).toEqual([]);
    expect(await ask('check', contents, true)).toEqual([[sha256(contents[0]), 'corrupt']]);

    await store.upload([contents[0]], undefined, { isRepair: true });
    expect(await ask('check', contents, true)).toEqual([]);
    expect(await store.unreadable(contents)).toEqual([]);
  });

  test('a deep check finds garbage in place of any one object, and a repair mends it', async () => {
    const { bucket, store, objects, ask } = await createStore(name);
    await store.upload([first]);
    const stored = await objects();
    expect(stored).toHaveLength(FORMATS[name][0] === 'packed' ? 2 : 1);
    for (const { key, body } of stored) {
      await bucket.put(key, noise(body.length, 'garbage'));
      expect(await ask('check', [first], true)).toEqual([[sha256(first), 'corrupt']]);
      await store.upload([first], undefined, { isRepair: true });
      expect(await store.unreadable([first])).toEqual([]);
      for (const object of await objects()) await bucket.delete(object.key);
      for (const object of stored) await bucket.put(object.key, object.body);
    }
  });

  test('a copy of the last version needs nothing of its source', async () => {
    const { bucket, store, at, objects, uploadVersions } = await createStore(name);
    await uploadVersions(first, second, third);
    await store.upload(tiny);
    const [copy, wanted] = [at('copy/'), [third, ...tiny]];
    const contents = wanted.map(store.contentOf);
    await store.run((_context, source) =>
      copy.run(async (_context, target) => {
        expect((await target.missingFromCopy(contents, false)).size).toBe(wanted.length);
        expect([...(await target.copyFrom(source, contents))]).toEqual([]);
      }),
    );
    for (const { key } of await objects()) await bucket.delete(key);
    expect(await copy.unreadable([first, ...wanted])).toEqual([sha256(first)]);
    expect((await copy.run((_context, target) => target.missingFromCopy(contents, true))).size).toBe(0);
  });

  test('a purge erases its bytes, and spares its neighbours', async () => {
    const { store, objects, largest } = await createStore(name);
    const secret = noise(20 * KiB, 'secret');
    await store.upload([secret, ...tiny]);
    // These are the secret's, in whatever form they are stored.
    const stored = (await largest()).body.subarray(500, 600);
    const holders = async () => (await objects()).filter(({ body }) => body.includes(stored));

    await store.run((_context, { tombstones }) =>
      tombstones.put([[sha256(secret), { time: '', name: 'Ana' }]]),
    );
    await store.purge([secret]);
    expect(await holders()).toEqual([]);
    expect(await store.unreadable([secret, ...tiny])).toEqual([sha256(secret)]);
    expect(await store.tryUpload([secret])).toMatchObject([
      { message: expect.stringMatching(/purged.* by Ana/) },
    ]);
  });

  test('a purge of an earlier version leaves the later one whole', async () => {
    const { store, uploadVersions } = await createStore(name);
    await uploadVersions(first, second);
    await store.purge([first]);
    expect(await store.unreadable([first, second])).toEqual([sha256(first)]);
  });

  test('a cleanup that drops the earlier versions keeps what the last one needs of them', async () => {
    const { store, largest, objects, uploadVersions } = await createStore(name);
    // It shares whole chunks with the first, and in a format with deltas, bases too.
    const last = Buffer.concat([third.subarray(0, 250 * KiB), first.subarray(250 * KiB, 500 * KiB)]);
    await uploadVersions(
      first,
      Buffer.concat([second.subarray(0, 250 * KiB), first.subarray(250 * KiB)]),
      last,
    );
    const { key } = await largest();

    const plan = await store.cleanup([last], 0);
    expect(plan.going.map((version) => version.sha256)).toContain(sha256(first));
    expect(plan.packsToRepack > 0).toBe(FORMATS[name][0] === 'packed');
    expect((await objects()).map((object) => object.key)).not.toContain(key);
    expect(await store.unreadable([first, last])).toEqual([sha256(first)]);
    expect(await store.audit()).toBeLessThan(1.5 * last.length);
  });

  test.skipIf(FORMATS[name][0] === 'plain')(
    'a purge erases what a stopped upload left of it, and nothing else',
    async () => {
      const { server, store, objects, largest } = await createStore(name);
      const [secret, other] = ['secret', 'other'].map((seed) => noise(20 * KiB, seed));
      server.inject(/^PUT .*recipes/, faults.status(403, 'AccessDenied'), { times: 2 });
      expect(await store.tryUpload([secret, other])).toHaveLength(2);
      const { key, body } = await largest();
      await store.upload([secret]);
      await store.purge([secret]);
      const after = (await objects()).find((each) => each.key === key).body;
      expect(after.subarray(0, secret.length).some(Boolean)).toBe(false);
      expect(after.subarray(body.length - other.length, body.length)).toEqual(body.subarray(-other.length));
    },
  );

  test('records read back as they were written', async () => {
    const { store } = await createStore(name);
    const [path, hash, id] = ['art/hero.psd', sha256('hero'), 'a'.repeat(32)];
    const lock = { path, name: 'Ana', email: 'ana@example.com', time: '2026-01-01T00:00:00.000Z', clone: id };
    const handover = { sha256: hash, commit: 'c'.repeat(40), date: lock.time, name: 'Ana' };
    const claim = {
      id,
      clone: id,
      repository: id,
      owner: 'Ana',
      after: lock.time,
      hashes: [hash],
      withdraws: [],
    };
    const marker = { id: handover.commit, name: 'game', samples: [hash], root: handover.commit };
    await store.run(async (_context, { locks, handovers, claims, markers, tombstones }) => {
      await locks.requireSupport();
      await locks.take(lock);
      await handovers.put(path, handover);
      await claims.put(claim);
      await markers.put(marker);
      await tombstones.put([[hash, { time: lock.time, name: 'Ana' }]]);
    });
    await store.run(async (_context, { locks, handovers, claims, markers, tombstones }) => {
      expect(await locks.take({ ...lock, email: 'ben@example.com' })).toEqual(lock);
      expect(await locks.list()).toMatchObject([lock]);
      expect(await handovers.find(path)).toEqual(handover);
      expect(await claims.list()).toMatchObject([claim]);
      expect(await markers.list()).toMatchObject([marker]);
      expect([...(await tombstones.all([])).keys()]).toEqual([hash]);
      await locks.release(lock);
      await claims.delete([claim]);
      await markers.delete([marker]);
      expect([await locks.list(), await claims.list(), await markers.list()]).toEqual([[], [], []]);
    });
  });
});

describe('format 3', () => {
  const stored = async (objects) => Buffer.concat((await objects()).map(({ body }) => body));

  test("makes later versions depend on an earlier one's pack", async () => {
    const { bucket, store, largest, ask } = await createStore('format 3');
    await store.upload([first]);
    const [{ key }, before] = [await largest(), await store.audit()];
    await store.upload([second], first);
    await store.upload([third], second);
    expect(await store.audit()).toBeLessThan(1.05 * before);

    await bucket.delete(key);
    expect(await ask('absent', [third])).toEqual([[sha256(third), 'corrupt']]);
    expect(await store.unreadable([third])).toEqual([sha256(third)]);
    // Nothing is built on what is lost.
    await store.upload([touched(third, 100)], third);
    expect(await store.unreadable([touched(third, 100)])).toEqual([]);
  });

  test('a damaged delta is neither copied nor repacked, and takes no other file with it', async () => {
    const { bucket, store, at, objects, ask, uploadVersions } = await createStore('format 3');
    await uploadVersions(first, second);
    const packs = (await objects()).filter(({ key }) => key.includes('packs'));
    const { key, body } = packs.find((each) => each.body.length < 100 * KiB);
    await bucket.put(key, body.fill(7, 20, 24));
    expect(await ask('check', [first, second], true)).toEqual([[sha256(second), 'corrupt']]);
    const failed = await store.run((_context, source) =>
      at('copy/').run((_context, target) => target.copyFrom(source, [first, second].map(store.contentOf))),
    );
    expect(Array.from(failed, ([content, { code }]) => [content.sha256, code])).toEqual([
      [sha256(second), 'corrupt'],
    ]);
  });

  // The secret is in no later version, and yet lies in the chunks that they are made from.
  const secret = first.subarray(700 * KiB, 700 * KiB + 64);
  const cleaned = touched(Buffer.from(first).fill(1, 700 * KiB, 700 * KiB + 64));
  const later = touched(cleaned, 9000);

  test.each([
    ['', false],
    [' that a cleanup has dropped', true],
  ])('a purge of a version%s first stores again what is made from it', async (_which, isDropped) => {
    const { store, objects, uploadVersions } = await createStore('format 3');
    await uploadVersions(first, cleaned, later);
    if (isDropped) await store.cleanup([cleaned, later], 0);
    expect((await stored(objects)).includes(secret)).toBe(true);
    await store.purge([first]);
    expect((await stored(objects)).includes(secret)).toBe(false);
    expect(await store.unreadable([first, cleaned, later])).toEqual([sha256(first)]);
  });

  test.each([
    ['first stored', true, true],
    ['first stored, while its recipe is there,', true, false],
    ['only reused', false, false],
  ])(
    'a purge reaches the bases that it %s through a version that has gone',
    async (_how, isFirst, isDropped) => {
      const { store, objects } = await createStore('format 3');
      const twin = Buffer.concat([first, Buffer.from('more')]);
      const [older, newer] = isFirst ? [first, twin] : [twin, first];
      await store.upload([older]);
      await store.upload([newer], older);
      await store.upload([cleaned], twin);
      await store.cleanup(isDropped ? [cleaned] : [first, cleaned], 0);
      await store.purge([first]);
      expect([(await stored(objects)).includes(secret), await store.unreadable([cleaned])]).toEqual([
        false,
        [],
      ]);
    },
  );

  test('a purge stops at a dependent that is damaged, and ends once that is repaired', async () => {
    const { bucket, store, objects, uploadVersions } = await createStore('format 3');
    await uploadVersions(first, cleaned);
    const { key, body } = (await objects()).find(
      (each) => each.key.includes('packs') && each.body.length < MiB,
    );
    await bucket.put(key, body.fill(7, 20, 28));
    await expect(store.purge([first])).rejects.toThrow(/the purge has stopped.*damaged/);
    await store.upload([cleaned], undefined, { isRepair: true });
    await store.purge([first]);
    expect([(await stored(objects)).includes(secret), await store.unreadable([cleaned])]).toEqual([
      false,
      [],
    ]);
  });

  test('such a purge may be stopped at any write, and run again', async () => {
    const [base, made] = [first, cleaned].map((bytes) => bytes.subarray(650 * KiB, 750 * KiB));
    for (let skip = 0, isStopped = true; isStopped; skip++) {
      const { server, store, objects } = await createStore('format 3');
      await store.upload([base]);
      await store.upload([made, ...tiny], base);
      server.inject(/^(PUT|DELETE|POST)/, faults.status(403, 'AccessDenied'), { skip });
      isStopped = await store.purge([base]).then(
        () => false,
        () => true,
      );
      server.heal();
      expect(await store.unreadable([made, ...tiny])).toEqual([]);
      await store.purge([base]);
      expect(await store.unreadable([base, made, ...tiny])).toEqual([sha256(base)]);
      expect((await stored(objects)).includes(secret)).toBe(false);
    }
  });

  test('an upload that a purge of its base overtakes is stored whole', async () => {
    const { server, store } = await createStore('format 3');
    await store.upload([first]);
    const purge = async () => {
      await store.run((_context, { tombstones }) =>
        tombstones.put([[sha256(first), { time: '', name: '' }]]),
      );
      await store.purge([first]);
    };
    server.inject(/^PUT .*packs/, faults.after(purge), { times: 1 });
    await store.upload([second], first);
    expect(await store.unreadable([first, second])).toEqual([sha256(first)]);
  });

  test('a purge erases the deltas of a stopped upload', async () => {
    const { server, store, objects } = await createStore('format 3');
    const news = noise(64, 'news');
    const edited = Buffer.concat([second.subarray(0, 300 * KiB), news, second.subarray(300 * KiB)]);
    await store.upload([first]);
    server.inject(/^PUT .*recipes/, faults.status(403, 'AccessDenied'), { times: 1 });
    expect(await store.tryUpload([edited], first)).toHaveLength(1);
    await store.upload([edited], first);
    await store.purge([edited]);
    expect((await stored(objects)).includes(news)).toBe(false);
    expect(await store.unreadable([first, edited])).toEqual([sha256(edited)]);
  });

  test('a cleanup keeps the old copy of repacked content unless the new one reads back', async () => {
    const { bucket, store, at, objects } = await createStore('format 3');
    const old = at('own/', { format: 2 });
    for (const each of [old, store]) for (const content of [first, tiny[0]]) await each.upload([content]);
    const { key, body } = (await objects()).find(
      (each) => each.key.includes('packs-3') && each.body.length > MiB,
    );
    await bucket.put(key, body.fill(0, 1000, 2000));
    await old.cleanup([first, tiny[0]], 0);
    expect(await bucket.keys('own/recipes/')).toHaveLength(2);
    await store.cleanup([first, tiny[0]], 0);
    expect(await bucket.keys('own/recipes/')).toEqual([`own/recipes/${sha256(first)}`]);
    for (const each of [old, store]) expect(await each.unreadable([first, tiny[0]])).toEqual([]);
  });
});
