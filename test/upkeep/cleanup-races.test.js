import { describe, expect, test } from 'vitest';
import { insert, KiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { storeOperations } from '../support/store.js';
import { createWorld } from '../support/world.js';

const tiny = (name, count) => Array.from({ length: count }, (_, index) => noise(100, name + index));
const bytesOf = (contents) => contents.reduce((sum, { length }) => sum + length, 0);
const isWrite = (line) => !line.startsWith('GET');

describe.each(['packed', 'plain'])('in the %s layout', (layout) => {
  const many = layout === 'packed' ? 32 : 2;
  const [kept, expiring, revived, pushed] = ['kept', 'expiring', 'revived', 'pushed'].map((seed) =>
    noise(2 * KiB, seed),
  );
  const [going, sharing] = [noise(400 * KiB, 'going'), noise(150 * KiB, 'sharing')];
  const bundled = tiny('bundled', many);
  const needed = [kept, revived, sharing, bundled[0]];
  // One edit reuses a version that the cleanup sets aside, and the other a pack that it repacks.
  const edits = [going, sharing].map((bytes) => [insert(bytes, bytes.length, 'edit'), bytes]);

  /** A bucket in which a cleanup has one of everything to do. `rewind` returns it to that state. */
  async function createAgedBucket() {
    const world = await createWorld({ public: true });
    const { server } = world;
    await world.bucket.create();
    const store = storeOperations(world, layout);
    for (const contents of [
      [expiring],
      [revived],
      [going],
      [pushed],
      [kept, sharing, noise(200 * KiB, 'dead')],
      bundled,
    ])
      await store.upload(contents);
    server.options.daysAhead = 15;
    await store.cleanup([going, pushed, kept, sharing, noise(200 * KiB, 'dead'), ...bundled]);
    // As after an upload that failed half way: the dead bytes have no recipe, so none in the trash guards their pack.
    await world.bucket.delete(`recipes/${sha256(noise(200 * KiB, 'dead'))}`);
    const saved = server.save();
    const rewind = () => (server.heal(), server.load(saved), (server.options.daysAhead = 30));
    /** Whatever happened, later cleanups keep what is needed, and in the end nothing else. */
    async function expectHappyEnd(contents) {
      expect(await store.unreadable(contents, true)).toEqual([]);
      server.options.daysAhead = 45;
      await store.cleanup(contents);
      await store.cleanup(contents, 0);
      expect(await store.unreadable(contents)).toEqual([]);
      expect(await store.audit()).toBeLessThan(1.5 * bytesOf(contents));
    }
    return { server, store, rewind, expectHappyEnd };
  }

  /** Runs `first` again and again, each time stopping it before a later request while `second` runs whole. */
  async function interleave({ server, rewind }, first, second, then, matches = () => true) {
    for (let skip = 0; ; skip++) {
      rewind();
      let interruption;
      server.inject(
        matches,
        faults.after(() => (server.heal(), (interruption = second()).catch(() => undefined))),
        { skip },
      );
      await first();
      if (!interruption) return skip;
      await interruption;
      await then();
    }
  }

  const work = (store) => ({
    upload: async () => {
      for (const [edit, previous] of edits) await store.upload([edit], previous);
    },
    push: () => store.upload([pushed, expiring, bundled[1]]),
    checkout: async (anonymous) =>
      expect(
        await store.unreadable(
          [...needed.filter((bytes) => bytes !== revived), pushed, bundled[1]],
          anonymous,
        ),
      ).toEqual([]),
  });
  const added = { upload: edits.map(([edit]) => edit), push: [pushed, expiring, bundled[1]] };

  test('an upload, a push and a checkout may run before any request of a cleanup', async () => {
    const world = await createAgedBucket();
    const { upload, push, checkout } = work(world.store);
    const everything = () =>
      checkout(false)
        .then(() => checkout(true))
        .then(upload)
        .then(push);
    const points = await interleave(
      world,
      () => world.store.cleanup(needed),
      everything,
      () => world.expectHappyEnd([...needed, ...added.upload, ...added.push]),
    );
    expect(points).toBeGreaterThan(20);
  });

  test.each(['upload', 'push', 'checkout', 'public checkout'])(
    'two cleanups may run before any request of one %s',
    async (name) => {
      const world = await createAgedBucket();
      const operation = () => work(world.store)[name.replace('public ', '')](name.startsWith('public'));
      const twice = () => world.store.cleanup(needed).then(() => world.store.cleanup(needed));
      const then = () => added[name] && world.expectHappyEnd([...needed, ...added[name]]);
      expect(await interleave(world, operation, twice, then)).toBeGreaterThan(3);
    },
  );

  test.each([
    ['a cleanup', (store) => store.cleanup(needed)],
    ['a cleanup without grace', (store) => store.cleanup(needed, 0)],
    ['a purge', (store) => store.purge([bundled[1], going, expiring])],
    ['an upload', (store) => work(store).upload()],
  ])('%s may be stopped after any write, and run again', async (_name, operation) => {
    const { server, store, rewind, expectHappyEnd } = await createAgedBucket();
    let writes = 0;
    for (; ; writes++) {
      rewind();
      server.inject(isWrite, faults.status(400, 'ExpiredToken'), { skip: writes });
      if (
        await operation(store).then(
          () => true,
          (error) => void expect(error.code).toBe('credentials'),
        )
      )
        break;
      server.heal();
      await store.audit();
      expect(await store.unreadable(needed, true)).toEqual([]);
      await operation(store);
      await expectHappyEnd(needed);
    }
    expect(writes).toBeGreaterThan(0);
  });
});
