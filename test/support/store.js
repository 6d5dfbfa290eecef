import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Connector } from '../../src/backend/connector.ts';
import { storeOf } from '../../src/store/layouts.ts';
import { packedParts } from '../../src/store/packed/layout.ts';
import { cleanPacked } from '../../src/store/packed/upkeep/cleanup.ts';
import { cleanPlain, planPlain } from '../../src/store/plain/cleanup.ts';
import { takeInventory } from '../../src/store/packed/upkeep/inventory.ts';
import { planPacked, wholeIn } from '../../src/store/packed/upkeep/plan-cleanup.ts';
import { purge } from '../../src/store/packed/upkeep/purge.ts';
import { Bucket } from '../../src/bucket/bucket.ts';
import { Engine } from '../../src/engine/engine.ts';
import { Progress } from '../../src/engine/progress.ts';
import { Requester } from '../../src/bucket/requester.ts';
import { Scheduler } from '../../src/engine/scheduler.ts';
import { sha256 } from './data.js';
import { temporaryFolder } from './world.js';

const GRACE_MS = 14 * 86_400_000;

/** The store's operations without git or processes, fast enough to run hundreds of times. Each is a fresh clone's. */
export function storeOperations({ server, bucket }, layout, { workers = 1 } = {}) {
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
    const transfer = {
      scheduler,
      bucket: new Bucket(requester, { prefix: '' }),
      progress: new Progress(),
      compression: 'never',
    };
    const parts = packedParts(transfer, join(top, `clone-${count++}`));
    const result = await operation(parts, storeOf(parts));
    engines.push(engine);
    return result;
  }

  return {
    run,

    /** Uploads what the bucket lacks, as `track` and `push` do. */
    upload: (contents, previous) =>
      run(async (_parts, store) => {
        const sources = contents.map((bytes) => {
          const file = join(top, sha256(bytes));
          writeFileSync(file, bytes);
          return { ...contentOf(bytes), file, previous: previous && contentOf(previous) };
        });
        await store.upload([sources], (_source, error) => expect(error).toBeUndefined());
      }),

    /** Gives the contents that did not arrive whole. */
    unreadable: (contents, anonymous) =>
      run(async (_parts, store) => {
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
      run(async (parts) => {
        const inventory = await takeInventory(parts.bucket);
        const hashes = new Set(needed.map(sha256));
        const policy = { needed: { packed: hashes, plain: hashes }, graceMs, now: inventory.now };
        await cleanPlain(parts.bucket, planPlain(inventory, policy), policy);
        await cleanPacked(parts, {
          inventory,
          policy,
          plan: planPacked(inventory, policy),
          report: (_pack, error) => expect.fail(error.message),
        });
      }),

    purge: (contents) =>
      run(async (parts) => purge(parts, await takeInventory(parts.bucket), new Set(contents.map(sha256)))),

    /** Checks that no recipe lacks a pack, and gives the bytes of content that the bucket holds. */
    audit: () =>
      run(async (parts) => {
        const { recipeObjects, packs, assets } = await takeInventory(parts.bucket);
        const recipes = recipeObjects
          .filter(({ kind }) => kind !== 'purged')
          .flatMap(({ summaries }) => summaries);
        expect(recipes.filter((recipe) => !wholeIn(packs)(recipe))).toEqual([]);
        return [...packs, ...assets].reduce((sum, { size }) => sum + size, 0);
      }),
  };
}
