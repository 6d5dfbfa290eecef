import * as fs from 'node:fs';
import { delimiter } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startBrowse } from '../anywhere/browsing.js';
import { ATTRIBUTES } from '../lfs/served.js';
import { MiB, noise } from '../support/data.js';
import { createWorld, pathWithoutNode } from '../support/world.js';

const binary = process.env.S3LFS_TEST_BINARY;

/** A machine with git, the single executable, and no Node. `sh` runs a script in a folder. */
async function createMachine() {
  const world = await createWorld();
  const { folder, env, home } = world;
  fs.mkdirSync(folder('my tools').root);
  fs.copyFileSync(binary, folder('my tools').path('s3lfs'));
  const bare = pathWithoutNode(home);
  Object.assign(env, { PATH: folder('my tools').root + delimiter + bare, BUCKET: world.bucket.name });
  const sh = (name, script, more = {}) => folder(name).with(more).succeed('sh', ['-ec', script]);
  await sh(
    '.',
    'if command -v node; then exit 1; fi; git init -q --bare remote.git; git clone -q remote.git ana',
  );
  return { ...world, sh, gui: { PATH: bare } };
}

describe.runIf(binary)('with no Node, the single executable', () => {
  test('transfers on its threads, and runs the hooks and the merge driver, also once it has moved', async () => {
    const { folder, sh, gui } = await createMachine();
    const files = { big: noise(40 * MiB), a: 'a', b: 'b' };
    folder('ana').write(files);
    await sh('ana', 's3lfs init $BUCKET p --create-bucket; s3lfs install');
    const { stdout } = await sh('ana', 's3lfs track . --metrics --json');
    expect(JSON.parse(stdout).metrics.threadUtilisation.length).toBeGreaterThan(0);
    await sh(
      'ana',
      'git add -A; git commit -qm first; git push -qu origin main; cd ..; s3lfs clone remote.git ben',
      {},
    );
    folder('ben').expectFiles(files);

    const edit = (path) => `echo edited > ${path}; echo code > ${path}.txt; git add -A; git commit -qm edit`;
    await sh('ben', `${edit('b')}; git push -q`, gui);
    await sh('.', 'mv "my tools/s3lfs" newer; ln -s ../newer "my tools/s3lfs"');
    await sh('ana', `${edit('a')}; git pull -q; git push -q`, gui);
    await sh('ben', 'git pull -q; s3lfs doctor');
    for (const name of ['ana', 'ben']) folder(name).expectFiles({ ...files, a: 'edited\n', b: 'edited\n' });
  });

  test("is quiet under other flags of V8's than the build's", async () => {
    const { sh } = await createMachine();
    expect((await sh('.', 's3lfs --version', { NODE_OPTIONS: '--max-old-space-size=4096' })).stderr).toBe('');
  });

  test('has the page inside', async () => {
    const { folder, sh, gui } = await createMachine();
    await sh('ana', 's3lfs init $BUCKET p --create-bucket');
    const { address } = await startBrowse(folder('ana').with(gui), ['--no-open'], [binary]);
    expect(await (await fetch(`${address}/page.js`)).text()).toContain('Side by side');
  });

  test('serves Git LFS', async () => {
    const { folder, sh, gui, bucket } = await createMachine();
    const files = { 'a.bin': noise(20 * MiB) };
    folder('ana').write({ ...files, '.gitattributes': ATTRIBUTES });
    await sh(
      'ana',
      's3lfs lfs install --endpoint-url $AWS_ENDPOINT_URL; s3lfs lfs init $BUCKET p --create-bucket',
    );
    await sh(
      'ana',
      'git add -A; git commit -qm first; git push -q origin main; cd ..; git clone -q remote.git ben',
      gui,
    );
    folder('ben').expectFiles(files);
    expect(await bucket.keys('p/packs/')).not.toEqual([]);
  });
});
