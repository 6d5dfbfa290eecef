import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import { faults } from '../support/s3-server.js';
import { createRepository, onWindows } from '../support/world.js';

async function problemsIn(repo) {
  const { findings } = JSON.parse((await repo.attempt('doctor', '--json')).stdout);
  return Object.fromEntries(
    findings.flatMap((each) => (each.status === 'problem' ? [[each.check, each]] : [])),
  );
}

test('doctor and an upload name a storage class that the store refuses', async () => {
  const { repo, server, bucket } = await createRepository(
    { a: 'a', '.s3lfsconfig': 'storage_class: STANDARD_IA\n' },
    {},
  );
  expect(await problemsIn(repo)).not.toHaveProperty('storage class');
  server.inject(
    (_line, { headers }) => 'x-amz-storage-class' in headers,
    faults.status(400, 'InvalidStorageClass'),
  );
  expect((await problemsIn(repo))['storage class']?.fix).toContain('storage_class');
  expect(await bucket.keys('project/probes/')).toEqual([]);
  expect((await repo.attempt('track', 'a')).stderr).toContain('storage_class');
});

test.skipIf(onWindows)('doctor and a command that git fails say that git is too old', async () => {
  const { repo, folder } = await createRepository({ a: 'a' });
  await repo.s3lfs('track', 'a');
  expect(await problemsIn(repo)).not.toHaveProperty('git');
  const git = (await repo.succeed('sh', ['-c', 'command -v git'])).stdout.trim();
  const old = `#!/bin/sh
case " $* " in
  ' version ') echo 'git version 2.25.1' ;;
  *' --no-relative '*) echo 'usage: git diff' >&2; exit 129 ;;
  *) exec '${git}' "$@" ;;
esac
`;
  fs.writeFileSync(folder('bin').path('git'), old, { mode: 0o755 });
  const complaint = /git 2\.25\.1 .*2\.30/;
  expect((await problemsIn(repo)).git?.message).toMatch(complaint);
  expect(await repo.attempt('commit', '-am', 'first')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(complaint),
  });
});
