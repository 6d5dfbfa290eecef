// Builds s3lfs as one executable for this platform: a copy of the running Node with all of dist/ and hooks/ inside.
// Run scripts/build.js first, with the same Node. The file to write is the argument, or else build/s3lfs.
import { execFileSync } from 'node:child_process';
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
    disableExperimentalSEAWarning: true,
    useCodeCache: true,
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
} finally {
  fs.rmSync(scratch, { recursive: true, force: true });
}
console.log(`Built ${output}, version ${run(output, '--version').toString().trim()}`);
