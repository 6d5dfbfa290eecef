import { expect, test } from 'vitest';
import { Throttle } from '../../src/engine/throttle.ts';

test('throttling halves the limit once for each wave, and the limit recovers', () => {
  let now = 0;
  const throttle = new Throttle(32, () => now);
  const limitAt = (time) => ((now = time), throttle.limit);
  expect(limitAt(0)).toBe(32);
  for (let refused = 0; refused < 16; refused++) throttle.slowDown(16);
  expect([limitAt(0), limitAt(3000)]).toEqual([8, 16]);
  for (; now < 20_000; now += 1000) throttle.slowDown(32);
  expect([limitAt(19_000), limitAt(60_000)]).toEqual([2, 32]);
});
