// Builds s3lfs as one executable for this platform: a copy of the running Node with all of dist/ and hooks/ inside.
// Run scripts/build.js first, with the same Node. The file to write is the argument, or else build/s3lfs.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inject } from 'postject';

const project = fileURLToPath(new URL('..', import.meta.url));
const output = resolve(
  process.argv[2] ?? join(project, 'build', process.platform === 'win32' ? 's3lfs.exe' : 's3lfs'),
);
const isMac = process.platform === 'darwin';
const inDist = (path) => join(project, 'dist', path);
const run = (program, ...args) => execFileSync(program, args, { stdio: 'pipe' });

if (process.config.variables.node_shared || !process.getBuiltinModule) {
  console.error('error: this Node cannot be made into a single executable');
  console.error('hint: use a build from nodejs.org, of version 20.16 or later');
  process.exit(1);
}

/** A thread cannot start from a file inside the executable. It starts from text, which has the file that it would load. */
const thread = `
const module = { exports: {} }, __dirname = require('node:path').dirname(process.execPath);
(() => { ${fs.readFileSync(inDist('thread.cjs'), 'utf8')} })();
((require, module, exports) => { ${fs.readFileSync(inDist('code/worker.js'), 'utf8')} })(
  (name) => (name.endsWith('thread.cjs') ? module.exports : require(name)), { exports: {} }, {});`;
const main = `
{
  const threads = require('node:worker_threads');
  threads.Worker = class extends threads.Worker {
    constructor(_file, options) {
      super(require('node:sea').getAsset('thread', 'utf8'), { ...options, eval: true });
    }
  };
}
${fs.readFileSync(inDist('s3lfs.cjs'), 'utf8').replace(/^#!.*/, '')}`;

const scratch = fs.mkdtempSync(join(tmpdir(), 's3lfs-binary-'));
const written = (name, text) => (fs.writeFileSync(join(scratch, name), text), join(scratch, name));
try {
  const paths = ['code', '../hooks'].flatMap((folder) =>
    fs.readdirSync(inDist(folder)).map((name) => `${folder}/${name}`),
  );
  const config = {
    main: written('s3lfs.cjs', main),
    output: join(scratch, 'blob'),
    assets: {
      thread: written('thread', `{${thread}}`),
      ...Object.fromEntries(paths.map((path) => [path, inDist(path)])),
    },
    // No `useCodeCache`: with it, Node warns on each run under other V8 flags than the build's.
    disableExperimentalSEAWarning: true,
  };
  run(process.execPath, '--experimental-sea-config', written('config.json', JSON.stringify(config)));

  fs.mkdirSync(dirname(output), { recursive: true });
  fs.rmSync(output, { force: true });
  fs.copyFileSync(process.execPath, output);
  fs.chmodSync(output, 0o755);
  if (isMac) run('codesign', '--remove-signature', output);
  await inject(output, 'NODE_SEA_BLOB', fs.readFileSync(config.output), {
    sentinelFuse: 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2',
    machoSegmentName: 'NODE_SEA',
  });
  if (isMac) run('codesign', '--sign', '-', output);
  tryOut(join(scratch, 'trial'));
} finally {
  fs.rmSync(scratch, { recursive: true, force: true });
}
console.log(`Built ${output}, version ${run(output, '--version').toString().trim()}`);

/** Stores a file in a folder, which takes the executable's threads and its zstd, and reads it back. */
function tryOut(folder) {
  const [cwd, content] = [join(folder, 'work'), Buffer.from(randomBytes(10 * 2 ** 20).toString('hex'))];
  const own = Object.entries(process.env).filter(([name]) => !/^(GIT|S3LFS)_/.test(name));
  const options = { cwd, env: Object.fromEntries(own), stdio: 'pipe' };
  const s3lfs = (...args) => execFileSync(output, args, options);
  fs.mkdirSync(cwd, { recursive: true });
  execFileSync('git', ['init'], options);
  s3lfs('init', join(folder, 'store'), 'trial', '--create-bucket', '--format', '3');
  fs.writeFileSync(join(cwd, 'file'), content);
  const { metrics } = JSON.parse(s3lfs('track', 'file', '--metrics', '--json'));
  if (metrics.threadUtilisation.length === 0) throw new Error(`${output} started no thread`);
  fs.rmSync(join(cwd, 'file'));
  s3lfs('checkout', 'file');
  if (!fs.readFileSync(join(cwd, 'file')).equals(content)) throw new Error(`${output} gave other bytes back`);
}
