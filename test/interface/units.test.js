import { expect, test } from 'vitest';
import { parseDuration } from '../../src/support/units.ts';

test('a duration needs its unit, and none is read as shorter than it was meant', () => {
  const seconds = {
    0: 0,
    '90s': 90,
    '30m': 1800,
    '30 mins': 1800,
    '1.5H': 5400,
    '14 Days': 1_209_600,
    '2w': 1_209_600,
  };
  expect(Object.keys(seconds).map(parseDuration)).toEqual(Object.values(seconds));
  expect(
    ['14', '1M', '1mo', '1 month', '5ms', '-1d', ''].filter((text) => parseDuration(text) !== undefined),
  ).toEqual([]);
});
