import { expect, test } from 'vitest';
import * as library from '../../dist/index.js';
import { MiB, noise } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createRepository } from '../support/world.js';

const { Repository, S3lfsError } = library;

test('the exports are those that every release must keep', () => {
  expect(Object.keys(library).sort()).toEqual(['Repository', 'S3lfsError', 'hashFile']);
});

test('operations give results, report events and throw typed errors', async () => {
  const { repo, server } = await createRepository({ 'd/a': noise(3 * MiB) });
  server.inject(/^PUT .*packs/, faults.status(503, 'SlowDown'), { times: 1 });
  const events = [];
  const repository = await Repository.open(repo.path('d'), { onEvent: (event) => events.push(event) });
  expect(await repository.track({ paths: ['a'] })).toMatchObject({
    tracked: ['d/a'],
    bytes: 3 * MiB,
    failures: [],
  });
  expect(events).toContainEqual(
    expect.objectContaining({ type: 'progress', phase: 'upload', totalBytes: 3 * MiB }),
  );
  expect(await repository.status()).toMatchObject({
    assets: [{ path: 'd/a', state: 'clean' }],
    failures: [],
  });
  const error = await repository.checkout({ paths: ['nothing'] }).catch((thrown) => thrown);
  expect([error instanceof S3lfsError, error.code]).toEqual([true, 'usage']);
});

test('a signal stops an operation', async () => {
  const { repo, server } = await createRepository({ a: noise(3 * MiB) });
  const controller = new AbortController();
  server.inject(/^PUT .*packs/, () => controller.abort());
  const repository = await Repository.open(repo.root, { signal: controller.signal });
  await expect(repository.track({ paths: ['a'] })).rejects.toMatchObject({ code: 'interrupted' });
});

test('the hash helper gives SHA-256, or MD5 on request', async () => {
  const { repo } = await createRepository({ a: 'abc' });
  expect(await library.hashFile(repo.path('a'))).toMatch(/^ba7816bf8f01cfea/);
  expect(await library.hashFile(repo.path('a'), 'md5')).toBe('900150983cd24fb0d6963f7d28e17f72');
});
