import { expect, test } from 'vitest';
import { judge, UNKNOWN } from '../../src/clone/assets/judge.ts';

const [a, b, c] = ['a', 'b', 'c'].map((sha256) => ({ sha256, executable: false }));
const runnable = { ...a, executable: true };

// The rows of the table in docs/design.md, in its order.
test.each([
  ['is not there', { entry: a, recorded: b }, 'missing', b],
  ['is what the entry names', { disk: a, entry: a, recorded: b }, 'clean', a],
  ['is a Git LFS pointer', { disk: b, entry: a, recorded: a, isPointer: true }, 'stale', b],
  ['is what a killed command was putting there', { disk: b, entry: a, recorded: a, incoming: b }, 'stale', b],
  ['is its base', { disk: b, entry: a, recorded: b }, 'stale', b],
  ['is its base, and has no entry', { disk: b, recorded: b }, 'stale', b],
  ['has a base, which is the entry', { disk: b, entry: a, recorded: a }, 'modified', a],
  [
    'has only another mode than its base',
    { disk: runnable, entry: a, recorded: a, incoming: a },
    'modified',
    a,
  ],
  ['has a base, and old content', { disk: b, entry: a, recorded: a, wasOnceNamed: true }, 'modified', a],
  ['has another base', { disk: c, entry: a, recorded: b }, 'conflict', b],
  ['has a base and no entry', { disk: c, recorded: b }, 'conflict', b],
  ['has no base and no entry', { disk: a }, 'new', undefined],
  ["has no base, and the entry's content", { disk: runnable, entry: a }, 'stale', runnable],
  ["has no base, and a commit's content", { disk: b, entry: a, wasOnceNamed: true }, 'stale', b],
  ['has no base', { disk: b, entry: a }, 'conflict', UNKNOWN],
  ['was of unknown origin before', { disk: b, entry: a, recorded: UNKNOWN }, 'conflict', UNKNOWN],
  ['was of unknown origin, and has no entry now', { disk: b, recorded: UNKNOWN }, 'new', undefined],
  ['git may have written', { disk: b, entry: a, recorded: a, isInGit: true }, 'conflict', UNKNOWN],
])('a file that %s', (_row, facts, state, base) => {
  expect(judge(facts)).toEqual({ state, base });
});
