import { chmodSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sha256 } from '../support/data.js';
import { createClones, createTeam, hasProgram, onWindows, PROJECT } from '../support/world.js';

function writeHook(repo, path, text) {
  repo.write({ [path]: text });
  chmodSync(repo.path(path), 0o755);
}

async function expectHooksToWork(repo, content = 'edited') {
  const before = repo.text('a');
  await repo.save({ a: content });
  expect((await repo.hashesAt('HEAD')).a).toBe(sha256(content));
  await repo.git('reset', '--hard', 'HEAD~1');
  repo.expectFiles({ a: before });
}

test('existing hooks keep their text, their input and their say', async () => {
  const { ana } = await createTeam({ a: 'a' });
  await ana.s3lfs('uninstall');
  const hooks = {
    '.git/hooks/pre-commit': '#!/bin/bash\nset -eu\necho ran >> .git/ran\nexit 0',
    '.git/hooks/pre-push': '#!/bin/sh\necho "$1" > .git/pushed\ncat >> .git/pushed\ntest ! -e .git/refuse\n',
    '.git/hooks/post-merge': '#!/usr/bin/env python3\nprint("hi")\n',
  };
  for (const [path, text] of Object.entries(hooks)) writeHook(ana, path, text);
  expect((await ana.s3lfs('install')).stderr).toMatch(
    /post-merge alone: it is not a shell script\nhint: .*s3lfs hook post-merge/,
  );
  const once = ana.text('.git/hooks/pre-push');
  await ana.s3lfs('install');
  expect(ana.text('.git/hooks/pre-push')).toBe(once);

  await ana.save({ a: 'edited' });
  await ana.git('push');
  expect([ana.text('.git/ran'), (await ana.json('status')).pendingVersions]).toEqual(['ran\n', 0]);
  expect(ana.text('.git/pushed')).toMatch(/^origin\nrefs\/heads\/main \w+ refs\/heads\/main \w+\n$/);
  ana.write({ '.git/refuse': '' });
  expect((await ana.tryGit('push')).code).toBe(1);
  expect(ana.text('.git/pushed')).toBe('origin\n');

  await ana.s3lfs('uninstall');
  ana.expectFiles(hooks);
  expect(readdirSync(ana.path('.git/hooks')).filter((name) => !name.endsWith('.sample'))).toHaveLength(3);
  expect(ana.text('.git/config') + ana.text('.git/info/attributes')).not.toMatch(
    /merge.*s3lfs|s3lfs-install/,
  );
});

test('a hooks folder that other repositories share works, and leaves them alone', async () => {
  const { repo, home, gitRepository } = await createClones({ a: 'a' });
  await repo.git('config', '--global', 'core.hooksPath', join(home, 'shared hooks'));
  await repo.s3lfs('install');
  await expectHooksToWork(repo);
  const other = await gitRepository('other');
  expect((await other.save({ file: 'text' })).stderr).toBe('');
  expect(other.exists('.git/s3lfs')).toBe(false);
});

test('husky 9 works, also after it has installed itself again', async () => {
  const { repo } = await createClones({ a: 'a' });
  const husky = () => repo.succeed(process.execPath, [join(PROJECT, 'node_modules/husky/bin.js')]);
  await husky();
  repo.write({ '.husky/pre-commit': 'echo ran > .git/ran\n' });
  await repo.s3lfs('install');
  await husky();
  await repo.commit();
  await expectHooksToWork(repo);
  expect(repo.text('.git/ran')).toBe('ran\n');
  expect(repo.text('.husky/pre-commit')).not.toContain(PROJECT);

  const clone = await repo.clone('teammate');
  await clone.succeed(process.execPath, [join(PROJECT, 'node_modules/husky/bin.js')]);
  await clone.git('switch', '-c', 'any');
  await expectHooksToWork(clone);
});

test.skipIf(!hasProgram('git-lfs'))("Git LFS's hooks still push its files", async () => {
  const { ana, remote } = await createTeam({ a: 'a' });
  await ana.s3lfs('uninstall');
  await ana.git('lfs', 'install', '--local');
  await ana.s3lfs('install');
  await ana.git('lfs', 'track', '*.lfs');
  await ana.git('remote', 'set-url', 'origin', `file://${remote.root}`);
  await ana.save({ a: 'edited', 'file.lfs': 'in lfs' });
  await ana.git('push');
  const oid = sha256('in lfs');
  remote.expectFiles({ [`lfs/objects/${oid.slice(0, 2)}/${oid.slice(2, 4)}/${oid}`]: 'in lfs' });
  expect((await ana.json('status')).pendingVersions).toBe(0);
});

test('a linked work tree gets its assets, and its commits can be pushed from the main one', async () => {
  const { ana, ben, folder } = await createTeam({ a: 'a' });
  await ana.git('worktree', 'add', '../linked');
  const linked = folder('linked');
  linked.expectFiles({ a: 'a' });
  await expectHooksToWork(linked);
  await linked.save({ a: 'from linked' });
  ana.expectFiles({ a: 'a' });
  await ana.git('worktree', 'remove', '--force', '../linked');
  await ana.git('push', 'origin', 'linked:main');
  await ben.git('pull');
  ben.expectFiles({ a: 'from linked' });
});

test('a submodule has hooks of its own', async () => {
  const { repo, gitRepository } = await createClones({ a: 'a' });
  const outer = await gitRepository('outer');
  await outer.git('submodule', 'add', repo.root, 'inner');
  await outer.commit();
  const inner = outer.in('inner');
  await inner.s3lfs('install');
  await inner.s3lfs('sync');
  await inner.save({ a: 'edited' });
  await outer.git('submodule', 'update');
  inner.expectFiles({ a: 'a' });
});

test.skipIf(onWindows)(
  'with neither Node nor s3lfs on PATH the hooks work, and with s3lfs gone git goes on',
  async () => {
    const { repo, home } = await createClones({ a: 'a' });
    await repo.s3lfs('install');
    mkdirSync(join(home, 'gui'));
    for (const tool of ['git', 'cat']) {
      symlinkSync(
        (await repo.succeed('sh', ['-c', `command -v ${tool}`])).stdout.trim(),
        join(home, 'gui', tool),
      );
    }
    const gui = repo.with({ PATH: join(home, 'gui') });
    await expectHooksToWork(gui);
    await repo.git('config', 's3lfs-install.place', `${process.execPath}|${home}/gone`);
    repo.at(home).delete('bin/s3lfs');
    expect((await gui.save({ a: 'unseen' })).stderr).toContain('s3lfs was not found');
  },
);

test('clone says which store it will contact, and --no-checkout contacts none', async () => {
  const { repo, folder, server, bucket } = await createClones({ a: 'a' });
  const { result, requests } = await server.measure(() =>
    folder('.').s3lfs('clone', repo.root, 'lazy', '--no-checkout'),
  );
  expect(result.stderr).toContain(`large files come from the bucket ${bucket.name} at ${server.endpoint}`);
  expect([requests, folder('lazy').exists('a'), folder('lazy').exists('.git/hooks/pre-push')]).toEqual([
    [],
    false,
    true,
  ]);
  expect((await folder('.').attempt('clone', '--', '--upload-pack=touch marker', 'bad')).code).toBe(1);
  expect(folder('.').exists('marker')).toBe(false);
});
