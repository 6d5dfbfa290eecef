import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Connector } from '../../src/backend/connector.ts';
import { Store } from '../../src/store/index.ts';
import { FORMAT_2 } from '../../src/store/format/format-2.ts';
import { FORMAT_3 } from '../../src/store/format/format-3.ts';
import { encryptedFormat } from '../../src/store/format/encrypted.ts';
import { Keyring } from '../../src/store/keyring/keyring.ts';
import { newSecret, pinOf } from '../../src/store/keyring/ring.ts';
import { hasKeyring, keyringKey } from '../../src/store/keyring/versions.ts';
import { encryptTo, newIdentity, publicKeyOf } from '../../src/support/age.ts';
import { takeInventory } from '../../src/store/packed/upkeep/inventory.ts';
import { wholeIn } from '../../src/store/packed/upkeep/plan-cleanup.ts';
import { listPlain } from '../../src/store/plain/upkeep.ts';
import { Bucket } from '../../src/bucket/bucket.ts';
import { Engine } from '../../src/engine/engine.ts';
import { Progress } from '../../src/engine/progress.ts';
import { Requester } from '../../src/bucket/requester.ts';
import { Scheduler } from '../../src/engine/scheduler.ts';
import { sha256 } from './data.js';
import { temporaryFolder } from './world.js';

const GRACE_MS = 14 * 86_400_000;

const [IDENTITY, ROOT] = [await newIdentity(), newSecret()];
const RING = {
  number: 1,
  root: ROOT,
  dataKeys: [ROOT],
  members: [{ name: 'Ana', publicKey: await publicKeyOf(IDENTITY) }],
};

/** All such stores have the same keyring, as copies of one do. */
async function keyringIn(bucket) {
  if (!(await hasKeyring(bucket)))
    await bucket.put(keyringKey(1), await encryptTo([RING.members[0].publicKey], JSON.stringify(RING)));
  return new Keyring(bucket, { pin: pinOf(RING), holder: { identities: async () => [IDENTITY] } });
}

/** The store's operations without git or processes, fast enough to run hundreds of times. Each is a fresh clone's. */
export function storeOperations(
  { server, bucket },
  layout,
  { workers = 1, prefix = '', isEncrypted, ...options } = {},
) {
  const top = temporaryFolder();
  const location = {
    kind: 's3',
    bucket: bucket.name,
    endpoint: server.endpoint,
    accelerate: false,
    timeoutMs: 60_000,
  };
  const connectors = [false, true].map((anonymous) => new Connector({ ...location, anonymous }));
  const engines = [];
  let count = 0;
  const contentOf = (bytes) => ({
    sha256: sha256(bytes),
    size: bytes.length,
    plain: layout === 'plain' ? ['file'] : undefined,
  });

  /** By default one request at a time, so that "before request N" is a point in the operation. */
  async function run(operation, anonymous = false) {
    const engine = engines.pop() ?? new Engine({ workers, executor: 'inline' });
    const scheduler = new Scheduler(engine);
    const requester = new Requester(scheduler, { connector: connectors[Number(anonymous)], retries: 0 });
    const folder = join(top, `clone-${count++}`);
    const context = {
      scheduler,
      bucket: new Bucket(requester, { prefix }),
      progress: new Progress(),
      compression: 'never',
      local: {
        bundles: join(folder, 'bundles'),
        samples: join(folder, 'samples'),
        journal: join(folder, 'journal'),
      },
      ...options,
    };
    if (isEncrypted) context.keyring = await keyringIn(context.bucket);
    const result = await operation(context, new Store(context));
    engines.push(engine);
    return result;
  }

  /** Gives the errors. */
  const tryUpload = (contents, previous, uploadOptions) =>
    run(async (_context, store) => {
      const sources = contents.map((bytes) => {
        const file = join(top, sha256(bytes));
        writeFileSync(file, bytes);
        return { ...contentOf(bytes), file, previous: previous && contentOf(previous) };
      });
      const errors = [];
      await store.upload([sources], (_source, error) => error && errors.push(error), uploadOptions);
      return errors;
    });

  return {
    run,

    contentOf,
    tryUpload,

    /** Uploads what the bucket lacks, as `track` and `push` do. */
    upload: async (...args) => expect(await tryUpload(...args)).toEqual([]),

    /** Gives the contents that did not arrive whole. */
    unreadable: (contents, anonymous) =>
      run(async (_context, store) => {
        const folder = join(top, `download-${count++}-`);
        const arrived = new Set();
        await store.download(contents.map(contentOf), {
          open: (want) => (
            writeFileSync(folder + want.sha256, '', { flag: 'a' }),
            { file: folder + want.sha256, resumed: false }
          ),
          locate: () => undefined,
          failed: () => undefined,
          filled: async (wants) =>
            wants.forEach((want) => arrived.add(sha256(readFileSync(folder + want.sha256)))),
        });
        return contents.map(sha256).filter((hash) => !arrived.has(hash));
      }, anonymous),

    cleanup: (needed, graceMs = GRACE_MS) =>
      run(async (_context, store) => {
        const inventory = await store.takeInventory();
        const hashes = new Set(needed.map(sha256));
        const policy = { needed: { packed: hashes, plain: hashes }, graceMs, now: inventory.now };
        const plan = await inventory.planCleanup(policy, (error) => expect.fail(error.message));
        await plan.run((_key, error) => expect.fail(error.message));
        return plan;
      }),

    purge: (contents) =>
      run(async (_context, store) =>
        (await store.takeInventory()).purge(new Set(contents.map(sha256)), async () => undefined),
      ),

    /** Checks that no recipe lacks a pack, and gives the bytes of content that the bucket holds. */
    audit: () =>
      run(async (context) => {
        const format = context.keyring
          ? encryptedFormat(context.keyring)
          : context.format === 3
            ? FORMAT_3
            : FORMAT_2;
        await format.unlock?.();
        const { recipeObjects, packs } = await takeInventory({ ...context, format });
        const recipes = recipeObjects
          .filter(({ kind }) => kind !== 'purged')
          .flatMap(({ summaries }) => summaries);
        expect(recipes.filter((recipe) => !wholeIn(packs)(recipe))).toEqual([]);
        const { objects } = await listPlain(context.bucket);
        return [...packs, ...objects].reduce((sum, { size }) => sum + size, 0);
      }),
  };
}
