import { expect, onTestFinished } from 'vitest';
import { TransferManager } from '../../dist/transfer.js';
import { createWorld } from './world.js';

const LIFE = /^initiated( started( progressed)*( corrupted)?)* (completed|failed)$/;

/** A world with a bucket and a manager for it. The events of every call that the test makes are checked. */
export async function createManager(options = {}, serverOptions = undefined) {
  const world = await createWorld(serverOptions);
  await world.bucket.create();
  const events = [];
  const listeners = [(event) => events.push(event)];
  const settings = { endpointUrl: world.server.endpoint, bucket: world.bucket.name, listeners, ...options };
  const manager = new TransferManager(settings);
  const eventsOf = ({ id }) => events.filter((event) => event.id === id);
  onTestFinished(async () => {
    await manager.close();
    for (const first of events.filter(({ type }) => type === 'initiated')) {
      const life = eventsOf(first);
      expect(life.map(({ type }) => type).join(' ')).toMatch(LIFE);
      for (const [index, { type, progress }] of life.entries()) {
        expect(progress.bytes).toBeLessThanOrEqual(progress.total ?? Infinity);
        if (type === 'progressed') expect(progress.bytes).toBeGreaterThan(life[index - 1].progress.bytes);
      }
    }
  });
  return { ...world, manager, settings, eventsOf, disk: world.folder('disk') };
}
