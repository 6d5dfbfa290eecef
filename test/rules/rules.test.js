import fc from 'fast-check';
import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { addressOf } from '../../src/clone/settings/lfs-store.ts';
import { mergeEntries, mergeSets } from '../../src/manifest/merge.ts';
import { patternList } from '../../src/worktree/filter.ts';
import { createWorld } from '../support/world.js';

const version = fc.constantFrom('1', '2', '3').map((sha256) => ({ sha256, size: 1, executable: false }));
const entries = fc.array(fc.tuple(fc.constantFrom('a', 'b', 'c'), version)).map((pairs) => new Map(pairs));

test('a merge takes each one-sided change, and reports exactly the two-sided ones', () => {
  fc.assert(
    fc.property(entries, entries, entries, (base, ours, theirs) => {
      const { merged, conflicts } = mergeEntries(base, ours, theirs);
      expect(mergeEntries(base, theirs, ours).conflicts).toEqual(conflicts);
      for (const path of ['a', 'b', 'c']) {
        const [before, mine, other, result] = [base, ours, theirs, merged].map(
          (map) => map.get(path)?.sha256,
        );
        const changes = [...new Set([mine, other])].filter((hash) => hash !== before);
        expect(conflicts.has(path)).toBe(changes.length === 2);
        expect(result).toBe(
          changes.length === 2 ? (mine ?? other) : changes.length === 1 ? changes[0] : before,
        );
      }
    }),
  );
});

test('a file on one side and a folder of that name on the other conflict', () => {
  const one = (path) => new Map([[path, { sha256: '1', size: 1, executable: false }]]);
  expect(mergeEntries(new Map(), one('a'), one('a/b'))).toEqual({
    merged: one('a'),
    conflicts: new Set(['a', 'a/b']),
  });
});

test('rules merge as a set', () => {
  expect(mergeSets(['kept', 'dropped'], ['kept', 'ours'], ['kept', 'dropped', 'theirs'])).toEqual([
    'kept',
    'ours',
    'theirs',
  ]);
});

test('sparse patterns select what git selects', async () => {
  const paths = ['x.psd', 'b', 'a/x.psd', 'a/y (1).wav', 'a/b/x.psd', 'a/b/c/y.wav', 'c/a/z', 'c/.hidden'];
  const world = await createWorld();
  const repo = await world.gitRepository();
  await repo.save(Object.fromEntries(paths.map((path) => [path, ''])));
  await repo.git('config', 'core.sparseCheckout', 'true');
  const body = fc.constantFrom(
    '/*',
    '/*/',
    'a',
    'b',
    'b/',
    '/a/',
    '/a/*/',
    '/a/b/',
    'a/b',
    '*.psd',
    '/*.psd',
    '**/c',
    'a/**',
    'a/**/*.wav',
    '* (1).*',
    '[!x]*',
    '/c/?/ ',
  );
  const pattern = fc.tuple(fc.constantFrom('', '', '!'), body).map((parts) => parts.join(''));
  await fc.assert(
    fc.asyncProperty(fc.array(pattern, { minLength: 1, maxLength: 5 }), async (patterns) => {
      repo.write({ '.git/info/sparse-checkout': `${patterns.join('\n')}\n` });
      execFileSync('git', ['read-tree', '-mu', 'HEAD'], { cwd: repo.root, env: world.env, stdio: 'ignore' });
      expect(paths.filter(await patternList(patterns))).toEqual(paths.filter((path) => repo.exists(path)));
    }),
  );
});

test.for([
  [undefined, true],
  ['https://s3.eu-west-1.amazonaws.com/', true],
  ['https://s3.dualstack.cn-north-1.amazonaws.com.cn', true],
  ['http://s3.amazonaws.com', false],
  ['https://s3.amazonaws.com.example.com', false],
  ['https://s3.execute-api.us-east-1.amazonaws.com', false],
  ['https://ec2-192-0-2-1.compute-1.amazonaws.com', false],
])('a repository may name the endpoint %s unasked: %s', ([endpointUrl, isAws]) => {
  expect(addressOf({ bucket: 'b', prefix: '' }, { endpointUrl }) === undefined).toBe(isAws);
});
