import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { MiB, noise } from '../support/data.js';
import { CLI, createRepository, MANIFEST, PROJECT } from '../support/world.js';

const node = process.env.S3LFS_TEST_WINDOWS_NODE;
const toWindows = (path) => `Z:${path.replaceAll('/', '\\')}`;
const toLinux = (text) => text?.replace(/^Z:.*/i, (path) => path.slice(2).replaceAll('\\', '/'));

/** Answers `git-relay.cjs`, and gives its address. */
async function startRelay(env) {
  const server = createServer(async (request, response) => {
    const { args, input, cwd, index } = JSON.parse(Buffer.concat(await request.toArray()));
    const { status, stdout, stderr } = spawnSync('git', args.map(toLinux), {
      cwd: toLinux(cwd),
      input: Buffer.from(input, 'base64'),
      env: { ...env, GIT_INDEX_FILE: toLinux(index) },
    });
    response.end(JSON.stringify({ status, stdout: stdout.toString('base64'), stderr: stderr.toString() }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  return `http://127.0.0.1:${server.address().port}`;
}

/** Holds a file open, as a scanner does, from before s3lfs starts until a second after its first try to replace it. */
const HOLDER = `
const fs = require('fs'), [file, ...command] = process.argv.slice(2), descriptor = fs.openSync(file, 'r');
const timer = setInterval(() => {
  if (!fs.readdirSync('.').some((name) => name.endsWith('.s3lfs-tmp'))) return;
  clearInterval(timer);
  setTimeout(() => (fs.closeSync(descriptor), console.log('let go')), 700);
}, 5);
require('child_process').spawn(process.execPath, command, { stdio: 'inherit' }).on('exit', (code) => process.exit(code));`;

test.runIf(node)("Windows' Node, under Wine, does a day's work", { timeout: 600_000 }, async () => {
  const files = { 'art/sub/big.bin': noise(10 * MiB), [`art/${'long/'.repeat(60)}é.txt`]: 'deep' };
  const { repo, env, folder } = await createRepository(files);
  await repo.git('config', 'core.ignorecase', 'true');
  const windows = repo.with({
    WINEPREFIX: folder('wine').root,
    WINEDEBUG: '-all',
    // These would have Wine offer to download Mono and Gecko.
    WINEDLLOVERRIDES: 'mscoree=;mshtml=',
    LC_ALL: 'C.UTF-8',
    NODE_SKIP_PLATFORM_CHECK: '1',
    NODE_OPTIONS: `--require ${JSON.stringify(toWindows(join(PROJECT, 'test/support/git-relay.cjs')))}`,
    S3LFS_TEST_RELAY: await startRelay(env),
  });
  onTestFinished(() => windows.spawn('wineserver', ['--kill']));
  // Under Wine, Node can use Unix files as its input and output, and not pipes.
  const run = async (...args) => {
    const script = 'wine "$@" </dev/null >../said 2>&1; status=$?; cat ../said; exit $status';
    return (await windows.succeed('sh', ['-c', script, 'sh', node, ...args])).stdout;
  };
  const s3lfs = (...args) => run(toWindows(CLI), ...args);

  expect(await run('-p', 'process.platform')).toContain('win32');
  await s3lfs('track', 'art\\');
  expect(Object.keys(repo.entries()).sort()).toEqual(Object.keys(files).sort());
  await repo.commit();
  repo.delete('art');
  await s3lfs('checkout', '--all');
  repo.expectFiles(files);

  repo.write({ 'art/sub/big.bin': 'edited' });
  folder('.').write({ 'holder.cjs': HOLDER });
  expect(await run('..\\holder.cjs', MANIFEST, toWindows(CLI), 'track', 'ART\\sub\\BIG.bin')).toContain(
    'let go',
  );
  await s3lfs('mv', 'art\\sub', 'art\\Sub');
  expect(readdirSync(repo.path('art')).sort()).toEqual(['Sub', 'long']);
  expect(await s3lfs('cat', 'art\\Sub\\big.bin')).toBe('edited');
  expect(await s3lfs('status')).toContain('2 clean');
  await s3lfs('verify', '--deep');
});
