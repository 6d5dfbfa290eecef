import * as fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { createWorld } from '../support/world.js';

const numbers = Array.from({ length: 60_000 }, (_, index) => `${index + 1}\n`).join('');
const FIRST = {
  'data/train/cat/1.txt': 'cat 1\n',
  'data/train/dog/ä [1].txt': 'dog 1\n',
  'data/labels.csv': 'id,label\r\n1,cat\r\n',
  'model.bin': numbers,
};
const LAST = {
  ...FIRST,
  'data/train/cat/2.txt': 'cat 2\n',
  'model.bin': numbers.replace('\n30000\n', '\nchanged\n'),
  'steps/run.sh': '#!/bin/sh\n',
  'steps/cat.out': '2\n',
  'steps/dog.out': '1\n',
};

/** The repository that `make-dvc.sh` has had real DVC write. */
async function openFixture() {
  const world = await createWorld({});
  const [home, repo] = [world.folder('.'), world.folder('repo')];
  await home.succeed('tar', [
    '-xzf',
    fileURLToPath(new URL('../fixtures/dvc.tar.gz', import.meta.url)),
    '--no-same-owner',
  ]);
  const command = ['migrate-from-dvc', world.bucket.name, 'p', '--create-bucket'];
  return { ...world, home, repo, command };
}

const filesUnder = (folder, path) =>
  fs
    .readdirSync(folder.path(path), { recursive: true })
    .filter((name) => fs.statSync(folder.path(`${path}/${name}`)).isFile());

test('every branch and tag can be read once DVC is gone, and a second run changes nothing', async () => {
  const { home, repo, command, server } = await openFixture();
  expect((await repo.attempt('track', 'data')).stderr).toContain('s3lfs migrate-from-dvc');
  const before = await repo.gitText('show-ref');
  const dry = await server.measure(() => repo.json(...command, '--history', '--dry-run'));
  expect([dry.result.files.map(({ path }) => path).sort(), dry.result.versions, dry.requests]).toEqual([
    Object.keys(LAST).sort(),
    9,
    [],
  ]);
  expect(await repo.gitText('status', '--porcelain')).toBe('');

  repo.write({ 'data/labels.csv': 'an edit' });
  repo.delete('data/train/dog');
  const { stdout } = await repo.s3lfs(...command, '--history');
  expect(stdout).toMatch(/Before: 681\.\d KiB in DVC\. After: [12]\d\d\.\d KiB[^]*dvc\.yaml stays/);
  const converted = await repo.gitText('show-ref');
  expect(converted.split('\n')).toEqual(expect.arrayContaining(before.split('\n')));
  expect(await repo.gitText('log', '--format=%an %ad %s', 'from-dvc/main')).toBe(
    await repo.gitText('log', '--format=%an %ad %s', 'main'),
  );
  expect((await repo.attempt('track', 'data')).stderr).toContain("a pointer of DVC's");

  await home.git('init', '-q', '--bare', 'origin.git');
  await repo.git('remote', 'add', 'origin', '../origin.git');
  await repo.git('config', 'push.autoSetupRemote', 'true');
  await repo.succeed('sh', ['-ec', stdout.split('To finish, run:')[1]]);
  repo.expectFiles({ ...LAST, 'data/labels.csv': 'an edit' });
  await repo.git('push', '-q', 'origin', 'v1');
  for (const folder of ['remote', 'repo/.dvc/cache']) home.delete(folder);
  await home.s3lfs('clone', 'origin.git', 'new');
  const clone = home.at(home.path('new'));
  expect((await clone.s3lfs('cat', 'from-dvc/main:data/train/cat/2.txt')).stdout).toBe('cat 2\n');
  expect((await clone.s3lfs('diff', 'from-dvc/v1', 'from-dvc/experiment')).stdout).toContain('model.bin');
  expect((await clone.attempt('ls', '--rev', 'v1')).stderr).toContain('from-dvc/v1');
  await clone.git('switch', '-q', 'from-dvc/main');
  clone.expectFiles({ ...LAST, 'steps/cat.json': '1\n' });
  expect(fs.statSync(clone.path('steps/run.sh')).mode & 0o100).toBe(0o100);
  await clone.git('switch', '-q', '--detach', 'from-dvc/v1');
  clone.expectFiles({ ...FIRST, 'data/train/cat/2.txt': undefined });
  expect(await clone.gitText('status', '--porcelain')).toBe('');
  await clone.git('switch', '-q', 'main');
  const twin = await clone.gitText('rev-parse', 'from-dvc/v1');
  expect(await clone.json(...command, '--history')).toMatchObject({ missing: [], rewritten: [] });
  expect(await clone.gitText('rev-parse', 'from-dvc/v1')).toBe(twin);

  await repo.s3lfs('rm', 'data/train/cat/1.txt');
  repo.write({ 'model.bin': numbers });
  await repo.s3lfs('commit', '-m', 'Go back', 'model.bin', 'data/train/cat/1.txt');
  await repo.s3lfs('push');
  const again = await server.measure(() => repo.json(...command, '--history'));
  expect(again.requests.filter(({ method }) => method === 'PUT').map(({ key }) => key)).toEqual(['']);
  expect(await repo.gitText('rev-parse', 'from-dvc/main~2')).toBe(
    /(\w+) refs\/heads\/from-dvc\/main/.exec(converted)[1],
  );
  expect(await repo.gitText('status', '--porcelain')).toBe('');
});

test("it takes DVC's own bytes, no stage that is gone, and a folder from the work tree alone", async () => {
  const { home, repo, command } = await openFixture();
  repo.write({
    'data/labels.csv': 'id,label\n1,cat\n',
    'dvc.yaml': repo.text('dvc.yaml').replace('[cat, dog]', '[cat]'),
  });
  for (const folder of ['remote', 'repo/.dvc/cache'])
    for (const name of filesUnder(home, folder)) if (name.endsWith('.dir')) home.delete(`${folder}/${name}`);
  const { files } = await repo.json(...command);
  expect(files.map(({ path }) => path).sort()).toEqual(
    Object.keys(LAST)
      .filter((path) => path !== 'steps/dog.out')
      .sort(),
  );
  expect((await repo.s3lfs('cat', 'data/labels.csv')).stdout).toBe(FIRST['data/labels.csv']);

  repo.write({ 'dvc.yaml': 'stages:\n  other:\n    cmd: ls\n' });
  expect((await repo.s3lfs(...command, '--dry-run')).stdout).not.toContain('cat.out');
});

test('it reads a remote on S3, checks each MD5, and names what it cannot bring before it changes anything', async () => {
  const { home, repo, command, server, bucket } = await openFixture();
  await bucket.create();
  const keys = new Map();
  for (const name of filesUnder(home, 'remote')) {
    keys.set(home.text(`remote/${name}`), `dvc/${name}`);
    await bucket.put(`dvc/${name}`, home.read(`remote/${name}`));
  }
  for (const path of ['remote', 'repo/.dvc/cache']) home.delete(path);
  await repo.git('clean', '-qfdx');
  const pointer = (path, rest = '') =>
    `outs:\n- md5: ${'1'.repeat(32)}\n  hash: md5\n  path: ${path}\n${rest}`;
  repo.write({
    '.dvc/config.local': `['remote "store"']\r\n    url = s3://${bucket.name}/dvc\r\n    endpointurl = ${server.endpoint}\r\n['remote "far"']\r\n    url = gs://far/away\r\n`,
    'imported.dvc': pointer('imported', 'deps:\n- path: x\n  repo:\n    url: ../other\n'),
    'far.dvc': pointer('far', '  remote: far\n'),
    'outside.dvc': pointer('../outside'),
  });
  await bucket.delete(keys.get(FIRST['model.bin']));
  const refused = await server.measure(() => repo.attempt(...command, '--history'));
  expect(refused.result.code).toBe(1);
  for (const text of ['it is an import', 'gs://far/away', 'model.bin', '../outside', '--allow-missing'])
    expect(refused.result.stderr).toContain(text);
  expect([
    refused.requests.filter(({ method }) => method === 'PUT'),
    repo.exists('.s3_manifest.yaml'),
  ]).toEqual([[], false]);

  for (const name of ['imported', 'far', 'outside']) repo.delete(`${name}.dvc`);
  await bucket.put(keys.get('cat 2\n'), 'cat 3\n');
  expect((await repo.attempt(...command)).stderr).toMatch(
    /does not match its MD5[^]*cat\/2\.txt|cat\/2\.txt[^]*does not match its MD5/,
  );
  expect(repo.exists('.s3_manifest.yaml')).toBe(false);
  const { missing } = await repo.json(...command, '--history', '--allow-missing', '--format', '3');
  expect(missing.map(({ path }) => path)).toEqual(['model.bin', 'data/train/cat/2.txt']);
  await repo.s3lfs('sync');
  repo.expectFiles({ ...LAST, 'data/train/cat/2.txt': undefined });
  expect((await repo.s3lfs('cat', 'from-dvc/v1:data/labels.csv')).stdout).toBe(FIRST['data/labels.csv']);

  for (const content of [numbers, 'cat 2\n']) await bucket.put(keys.get(content), content);
  expect((await repo.s3lfs(...command, '--history')).stdout).toContain('git push --force origin');
  expect((await repo.s3lfs('cat', 'from-dvc/v1:model.bin')).stdout).toBe(numbers);
});
