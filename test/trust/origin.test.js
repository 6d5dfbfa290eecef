import { expect, test } from 'vitest';
import { sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createTeam, MANIFEST } from '../support/world.js';

async function publish(clone, files) {
  clone.write(files);
  await clone.s3lfs('track', ...Object.keys(files));
  await clone.commit();
  await clone.git('push');
}

/** Nothing but naming the file records it. */
async function expectConflict(clone, path, theirs) {
  const mine = clone.text(path);
  expect(await clone.porcelain(path)).toEqual([`C ${path}`]);
  for (const way of [['data'], ['data/*'], ['.', '--min-size', '1'], ['--modified'], ['--all']])
    expect((await clone.s3lfs('track', ...way)).stderr).toMatch(new RegExp(`not added.*\n {2}${path}`));
  await clone.commit();
  await clone.git('push');
  expect([clone.entries()[path].sha256, clone.text(path)]).toEqual([sha256(theirs), mine]);
  await clone.s3lfs('track', path);
  expect(clone.entries()[path].sha256).toBe(sha256(mine));
}

test('a file that was there before an excluded entry came is no edit of it', async () => {
  const { ana, ben } = await createTeam({ 'data/a': 'a' });
  await ben.git('config', 's3lfs.exclude', '*.psd');
  ben.write({ 'data/new.psd': 'ben' });
  await publish(ana, { 'data/new.psd': 'ana' });
  await ben.git('pull');
  await expectConflict(ben, 'data/new.psd', 'ana');
});

test('nor is one in a clone that has no asset yet', async () => {
  const { ana, folder } = await createTeam({ 'data/a': 'a' });
  await folder('.').s3lfs('clone', '--no-checkout', 'remote.git', 'cy');
  folder('cy').write({ 'data/new': 'cy' });
  await publish(ana, { 'data/new': 'ana' });
  await folder('cy').git('pull');
  await expectConflict(folder('cy'), 'data/new', 'ana');
});

test('an old version in a shallow clone is not recorded', async () => {
  const { ana, folder, remote } = await createTeam({ 'data/a': 'first' });
  await publish(ana, { 'data/a': 'second' });
  await folder('.').git('clone', '--depth=1', `file://${remote.root}`, 'ci');
  await folder('ci').s3lfs('install');
  folder('ci').write({ 'data/a': 'first' });
  await folder('ci').s3lfs('sync');
  await expectConflict(folder('ci'), 'data/a', 'second');
});

test("a folder, a glob and a failed checkout settle no conflict with a teammate's version", async () => {
  const { ana, ben } = await createTeam({ 'data/a': 'first' });
  await publish(ana, { 'data/a': 'ana' });
  ben.write({ 'data/a': 'ben', 'data/new': 'new' });
  await ben.git('pull');
  expect((await ben.attempt('checkout', '--rev', 'HEAD~', 'data/a')).code).toBe(1);
  await expectConflict(ben, 'data/a', 'ana');
  expect(Object.keys(ben.entries())).toContain('data/new');
});

test('a folder neither brings back an asset that a teammate removed nor settles a merge', async () => {
  const { ana, ben } = await createTeam({ 'data/gone': 'gone', 'data/both': 'both' });
  await ana.s3lfs('remove', 'data/gone');
  ana.delete('data/gone');
  await publish(ana, { 'data/both': 'ana' });
  await ben.save({ 'data/both': 'ben' });
  await ben.tryGit('-c', 'core.hooksPath=none', 'pull');
  ben.write({ 'data/both': 'half merged' });
  await ben.s3lfs('track', 'data');
  expect(await ben.porcelain()).toEqual(['C data/both', 'S data/gone']);
});

test('a track that a pull overtakes leaves the pulled entry', async () => {
  const { ana, ben, server } = await createTeam({ 'data/a': 'first', 'data/b': 'b' });
  await publish(ana, { 'data/a': 'ana' });
  ben.write({ 'data/a': 'ben', 'data/b': 'b2' });
  server.inject(
    /^PUT .*packs/,
    faults.after(() => ben.git('pull')),
    { times: 1 },
  );
  expect(await ben.attempt('track', '--modified')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/conflict\n {2}data\/a\n/),
  });
  expect(ben.entries()['data/b'].sha256).toBe(sha256('b2'));
  await expectConflict(ben, 'data/a', 'ana');
});

test.each([
  ['with', []],
  ['without', ['-c', 'core.hooksPath=none']],
])("git's file over an asset is not taken for an edit, %s hooks", async (hooks, options) => {
  const { ana } = await createTeam({ a: 'a' });
  await ana.git('switch', '-c', 'topic');
  await ana.save({ 'logo.png': 'in git' });
  await ana.git('switch', 'main');
  await publish(ana, { 'logo.png': 'asset' });
  await ana.s3lfs('sync');
  const { stderr } = await ana.git(...options, 'merge', 'topic');
  expect(stderr.includes('both sides of a merge added them')).toBe(hooks === 'with');
  await ana.save({ 'code.txt': 'code' });
  expect([(await ana.hashesAt('HEAD'))['logo.png'], await ana.porcelain()]).toEqual([
    sha256('asset'),
    ['C logo.png'],
  ]);
  await ana.git('rm', '--cached', 'logo.png');
  await ana.s3lfs('checkout', '--force', 'logo.png');
  ana.expectFiles({ 'logo.png': 'asset' });
});

test.each([[[]], [['--rebase']], [['--ff-only']]])(
  'a pull %j stops before it hands an edited asset to git',
  async (options) => {
    const { ana, ben } = await createTeam({ 'data/a': 'first' });
    await ana.s3lfs('remove', 'data/a');
    await ana.git('add', '--force', 'data/a');
    await ana.commit();
    await ana.git('push');
    if (options[0] !== '--ff-only') await ben.save({ 'code.txt': 'code' });
    ben.write({ 'data/a': 'edit' });
    const refused = await ben.tryGit('pull', ...options);
    expect([refused.code > 0, refused.stderr, ben.text('data/a')]).toEqual([
      true,
      expect.stringMatching(/overwrite your edits.*\n {2}data\/a/),
      'edit',
    ]);
    await ben.s3lfs('checkout', '--force', 'data/a');
    await ben.git('pull', ...options);
    expect([await ben.gitText('ls-files', 'data'), ben.text(MANIFEST).includes('data/a')]).toEqual([
      'data/a',
      false,
    ]);
  },
);

test('a pull stops before it puts back a file that has become an asset here', async () => {
  const { ana, ben } = await createTeam({ a: 'a' });
  await ana.save({ 'logo.png': 'in git' });
  await ana.git('push');
  await ben.git('pull');
  await ben.save({ 'logo.png': 'theirs' });
  await ben.git('push');
  await ana.s3lfs('track', 'logo.png');
  await ana.commit();
  ana.write({ 'logo.png': 'edit' });
  expect((await ana.with({ GIT_REFLOG_ACTION: 'a script' }).tryGit('pull')).stderr).toContain(
    'overwrite your edits',
  );
  ana.expectFiles({ 'logo.png': 'edit' });
});

async function expectHintToRestore(clone, { stderr }, path, content) {
  const [command] = /(?<=were saved[^]*`s3lfs )checkout --rev \w+/.exec(stderr);
  await clone.s3lfs('cache', '--prune');
  await clone.s3lfs(...command.split(' '), '--force', path);
  clone.expectFiles({ [path]: content });
}

test('an edit is saved before a rebase --onto overwrites it', async () => {
  const { ana, ben } = await createTeam({ 'data/a': 'first' });
  await ana.s3lfs('remove', 'data/a');
  await ana.git('add', '--force', 'data/a');
  await ana.commit();
  await ana.git('push');
  await ben.git('fetch');
  await ben.save({ 'code.txt': 'code' });
  ben.write({ 'data/a': 'edit' });
  await expectHintToRestore(ben, await ben.git('rebase', '--onto', 'origin/main', 'HEAD~'), 'data/a', 'edit');
});

test('an edit is saved before a sparse checkout deletes its folder', async () => {
  const { ana } = await createTeam({ 'data/a': 'a' });
  await ana.save({ 'art/README': 'in git' });
  await publish(ana, { 'art/hero': 'first' });
  ana.write({ 'art/hero': 'edit', 'data/a': 'stays' });
  const outcome = await ana.git('sparse-checkout', 'set', '--cone', 'data');
  expect(outcome.stderr).not.toContain('data/a');
  await expectHintToRestore(ana, outcome, 'art/hero', 'edit');
});

test("a commit after a mixed reset does not undo a teammate's version", async () => {
  const { ana, ben } = await createTeam({ 'data/a': 'first', 'data/b': 'b' });
  await publish(ana, { 'data/a': 'ana', added: 'added' });
  await ben.git('fetch');
  await ben.git('reset', 'origin/main');
  ben.write({ 'data/b': 'ben' });
  await ben.git('commit', '--allow-empty', '-m', 'b');
  expect(await ben.hashesAt('HEAD')).toEqual({
    added: sha256('added'),
    'data/a': sha256('ana'),
    'data/b': sha256('ben'),
  });
  await ben.git('reset', 'HEAD~');
  await ben.git('commit', '--allow-empty', '-m', 'again');
  expect((await ben.hashesAt('HEAD'))['data/b']).toBe(sha256('ben'));
});

test.each([['--hard'], ['--mixed']])(
  'what the user removes, moves or rolls back after a reset %s stays so',
  async (mode) => {
    const { ana, ben } = await createTeam({ back: 'first' });
    await publish(ana, { back: 'second', removed: 'removed', moved: 'moved' });
    await ben.git('fetch');
    await ben.git('reset', mode, 'origin/main');
    if (mode === '--mixed')
      await ben.git('commit', '--allow-empty', '-m', 'catch up').then(() => ben.s3lfs('sync'));
    await ben.s3lfs('remove', 'removed');
    await ben.s3lfs('mv', 'moved', 'there');
    await ben.s3lfs('checkout', '--rev', 'origin/main~', 'back');
    await ben.s3lfs('track', 'back');
    await ben.git('reset');
    await ben.git('commit', '--allow-empty', '-m', 'mine');
    expect(await ben.hashesAt('HEAD')).toEqual({ back: sha256('first'), there: sha256('moved') });
  },
);
