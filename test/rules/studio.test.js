import fc from 'fast-check';
import { expect, test } from 'vitest';
import { withCompanions } from '../../src/clone/assets/companions.ts';
import { settingIn } from '../../src/clone/settings/load-settings.ts';
import { mergeEntries } from '../../src/manifest/merge.ts';
import { ANY_CASE, patternList } from '../../src/worktree/filter.ts';
import { Sidecars } from '../../src/worktree/sidecars.ts';

test.each([
  ['["*.psd"]', 'art/Cover.PSD'],
  ['[\u201c*.psd\u201d]', 'art/a.psd'],
  ['[\u2018*.png\u2019, \u2018*.psd\u2019]', 'art/a.psd'],
  ['[*.png, *.psd]', 'art/a.psd'],
  ['*.psd', 'art/a.psd'],
  ['\n  - **/*.psd', 'art/a.psd'],
  ['["*.{png,psd}"]', 'art/a.psd'],
  ['"*.tga, art/{a,b}.{png,psd}"', 'art/b.psd'],
  ['[Art\\Maps\\*.bin]', 'art/maps/dock.bin'],
  ["['art\\maps\\']", 'art/maps/dock.bin'],
  ["['a\\[1\\].psd']", 'a[1].psd'],
])('lockable: %s matches %s, and no script', async (text, path) => {
  const matches = await patternList(settingIn(Buffer.from(`lockable: ${text}\n`), 'lockable'), ANY_CASE);
  expect([matches(path), matches('art/a.cs')]).toEqual([true, false]);
});

test.each([
  ['lockable: [*.{psd,png}]', /needs plain quotes/],
  ['lockable: ["Art\\Maps"]', /use \/ between folders/],
  [`lockable: "${'{a,b}'.repeat(40)}"`, /cannot be/],
  ['sidecars: [a/b]', /cannot be/],
])('%s is refused', (text, message) => {
  expect(() => settingIn(Buffer.from(text), text.split(':')[0])).toThrow(message);
});

const CHANGES = [
  { path: 'a/edit', state: 'changed' },
  { path: 'a/edit.meta', state: 'changed' },
  { path: 'a/same.import', state: 'changed' },
  { path: 'a.meta', state: 'changed' },
  { path: 'b/new', state: 'new' },
  { path: 'b/new.META', state: 'new' },
  { path: 'b.meta', state: 'new' },
  { path: 'gone', state: 'deleted' },
  { path: 'redrawn', state: 'new' },
  { path: 'redrawn.meta', oldPath: 'gone.meta', state: 'moved' },
];

test.each([
  ['a/edit', ['a/edit', 'a/edit.meta']],
  ['a/edit.meta', ['a/edit.meta']],
  ['a/same', ['a/same.import']],
  ['b/new.META', ['b.meta', 'b/new', 'b/new.META']],
  ['b.meta', ['b.meta']],
  ['redrawn', ['gone', 'gone.meta', 'redrawn', 'redrawn.meta']],
])('a commit of %s takes %j', (named, paths) => {
  expect([...withCompanions(CHANGES, new Sidecars(), (path) => path === named)].sort()).toEqual(paths);
});

const entries = (files) =>
  new Map(Object.entries(files).map(([path, sha256]) => [path, { sha256, size: 9, executable: false }]));

test.each([
  ['a move takes the edit along', { a: '1' }, { b: '1' }, { a: '2' }, { b: '2' }, []],
  [
    'a move with an edit is a conflict, under the new name',
    { 'x/a': '1' },
    { 'y/a': '3' },
    { 'x/a': '2' },
    { 'y/a': '3' },
    ['y/a'],
  ],
  [
    'of two files alike, no guess is made',
    { a: '1', b: '1' },
    { c: '1', d: '1' },
    { a: '2', b: '1' },
    { a: '2', c: '1', d: '1' },
    ['a'],
  ],
  [
    'a new name that the editor has taken is not covered',
    { a: '1' },
    { b: '1' },
    { a: '2', b: '4' },
    { a: '2', b: '1' },
    ['a', 'b'],
  ],
])('%s', (_name, base, ours, theirs, merged, conflicts) => {
  const result = mergeEntries(entries(base), entries(ours), entries(theirs));
  expect([result.merged, [...result.conflicts].sort()]).toEqual([entries(merged), conflicts]);
});

test('no merge drops a new version without a conflict, and a clean one is the same from both sides', () => {
  const side = fc
    .dictionary(fc.constantFrom('a', 'b', 'x/a', 'x/c'), fc.constantFrom('1', '2', '3'))
    .map(entries);
  const property = fc.property(side, side, side, (base, ours, theirs) => {
    const { merged, conflicts } = mergeEntries(base, ours, theirs);
    if (conflicts.size > 0) return;
    const hashesIn = (each) => Array.from(each.values(), ({ sha256 }) => sha256);
    const fresh = [ours, theirs].flatMap(hashesIn).filter((hash) => !hashesIn(base).includes(hash));
    expect(hashesIn(merged)).toEqual(expect.arrayContaining(fresh));
    expect(mergeEntries(base, theirs, ours).merged).toEqual(merged);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});
