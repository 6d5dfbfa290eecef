import { expect, test } from 'vitest';
import { classify } from '../../src/clone/assets/judge.ts';
import { stampOf } from '../../src/local/stamp.ts';
import { State } from '../../src/local/state.ts';
import { temporaryFolder } from '../support/world.js';

const version = (sha256) => (sha256 === '-' ? undefined : { sha256, executable: false });

test.each([
  ['aaa', 'clean'],
  ['aba', 'clean'],
  ['aab', 'stale'],
  ['aa-', 'stale'],
  ['baa', 'modified'],
  ['bac', 'conflict'],
  ['ba-', 'conflict'],
  ['-aa', 'missing'],
  ['a--', 'new'],
])('disk, base and manifest %s is %s', (letters, state) => {
  expect(classify(...[...letters].map(version))).toBe(state);
});

test('the hash of a file written in the tick in which it was read is not trusted', () => {
  const state = new State({ gitDir: temporaryFolder() });
  const stats = { size: 1n, ino: 1n, mtimeNs: 100n, ctimeNs: 100n, mode: 0n };
  state.setHash('racy', 'hash', stampOf(stats), 100n);
  state.setHash('settled', 'hash', stampOf(stats), 101n);
  expect(
    ['racy', 'settled'].map((path) => state.hashIfUnchanged(path, { ...stats, isFile: () => true })),
  ).toEqual([undefined, 'hash']);
});

test('a base that was deduced from a version on its way gives way to the command that brought it', () => {
  const folder = temporaryFolder();
  const [command, status] = [new State({ gitDir: folder }), new State({ gitDir: folder })];
  command.setBase('a', version('entry'));
  command.expect('a', version('old'));
  command.save();
  status.deduceBase('a', version('old'));
  command.setBase('a', version('entry'));
  command.save();
  status.save();
  expect(new State({ gitDir: folder }).base('a').sha256).toBe('entry');
});

test('two commands keep each other’s changes, and a deduced base gives way to a recorded one', () => {
  const folder = temporaryFolder();
  const [first, second] = [new State({ gitDir: folder }), new State({ gitDir: folder })];
  first.setBase('a', version('recorded'));
  second.deduceBase('a', version('deduced'));
  second.setBase('b', version('b'));
  first.save();
  second.save();
  expect(['a', 'b'].map((path) => new State({ gitDir: folder }).base(path).sha256)).toEqual([
    'recorded',
    'b',
  ]);
});
