// Times s3lfs beside rclone on a local Ceph, which it starts if none is running, and prints a table.
//
//   npm run bench -- [--runs N] [SET...]
//
// It needs Debian's rclone and time packages.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { SETS, writeSet } from './sets.js';

const project = fileURLToPath(new URL('..', import.meta.url));
const { values, positionals } = parseArgs({
  options: { runs: { type: 'string', default: '3' } },
  allowPositionals: true,
});
const names = positionals.length > 0 ? positionals : Object.keys(SETS).filter((name) => !SETS[name].optional);
const unknown = names.find((name) => !(name in SETS));
if (unknown) quit(`there is no set ${unknown}; choose from ${Object.keys(SETS).join(', ')}`);
if (['rclone', 'time'].some((tool) => spawnSync(tool, ['--version']).error))
  quit('run: apt-get install rclone time');

const ceph = (command) => execFileSync(join(project, 'scripts/ceph-s3'), [command], { encoding: 'utf8' });
const exported = Object.fromEntries(
  Array.from(ceph('env').matchAll(/(\w+)=(\S+)/g), (match) => match.slice(1)),
);
const endpoint = exported.S3LFS_TEST_ENDPOINT;
const wasRunning = await fetch(endpoint).then(Boolean, () => false);
ceph('start');

const top = mkdtempSync(join(tmpdir(), 's3lfs-bench-'));
const env = {
  PATH: process.env.PATH,
  HOME: top,
  ...exported,
  RCLONE_CONFIG_S3_TYPE: 's3',
  RCLONE_CONFIG_S3_PROVIDER: 'Ceph',
  RCLONE_CONFIG_S3_ENV_AUTH: 'true',
  RCLONE_CONFIG_S3_ENDPOINT: endpoint,
};
const S3LFS = [process.execPath, join(project, 'dist/s3lfs.cjs')];
const RCLONE =
  `rclone sync --transfers 64 --checkers 64 --s3-upload-concurrency 8 --s3-chunk-size 16M --s3-no-head
  --fast-list --use-server-modtime --checksum`.split(/\s+/);

try {
  console.log('| Work | s3lfs | rclone | Ratio | s3lfs peak memory |\n| --- | --: | --: | --: | --: |');
  for (const name of names) {
    writeSet(SETS[name], join(top, 'source/data'));
    const rounds = Array.from({ length: Number(values.runs) }, round);
    for (const direction of ['up', 'down']) {
      const [ours, theirs] = ['s3lfs', 'rclone'].map((tool) =>
        median(rounds.map((each) => each[tool][direction].seconds)),
      );
      const memory = Math.max(...rounds.map((each) => each.s3lfs[direction].memory));
      const cells = [
        `${ours.toFixed(1)} s`,
        `${theirs.toFixed(1)} s`,
        (ours / theirs).toFixed(2),
        `${memory} MiB`,
      ];
      console.log(`| ${SETS[name].title}, ${direction} | ${cells.join(' | ')} |`);
    }
    erase('source');
  }
} finally {
  erase('.');
  if (!wasRunning) ceph('stop');
}

/** Each tool uploads the set to an empty bucket, then downloads it to an empty folder. */
function round() {
  const bucket = `bench-${Date.now()}`;
  run('.', 'git', 'init', 'source');
  run('source', ...S3LFS, 'init', bucket, 's3lfs', '--endpoint-url', endpoint, '--create-bucket');
  const s3lfs = { up: run('source', ...S3LFS, 'track', 'data') };
  run('.', 'git', 'init', 'copy');
  cpSync(join(top, 'source/.s3_manifest.yaml'), join(top, 'copy/.s3_manifest.yaml'));
  s3lfs.down = download(...S3LFS, 'checkout', '--all');
  const rclone = { up: run('source', ...RCLONE, 'data', `s3:${bucket}/rclone`) };
  run('.', 'mkdir', 'copy');
  rclone.down = download(...RCLONE, `s3:${bucket}/rclone`, 'data');
  run('.', 'rclone', 'purge', '--checkers', '32', `s3:${bucket}`);
  for (const path of ['.git', '.gitignore', '.s3_manifest.yaml']) erase(`source/${path}`);
  return { s3lfs, rclone };
}

function download(...command) {
  const measured = run('copy', ...command);
  run('.', 'diff', '-rq', 'source/data', 'copy/data');
  erase('copy');
  return measured;
}

/** Times a whole process, after flushing what earlier ones wrote. */
function run(folder, ...command) {
  execFileSync('sync');
  const report = join(top, 'time.txt');
  execFileSync('time', ['-o', report, '-f', '%e %M', ...command], {
    cwd: join(top, folder),
    env,
    stdio: 'pipe',
  });
  const [seconds, kibibytes] = readFileSync(report, 'utf8').split(' ').map(Number);
  return { seconds, memory: Math.round(kibibytes / 1024) };
}

function erase(path) {
  rmSync(join(top, path), { recursive: true, force: true });
}

function median(numbers) {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
}

function quit(message) {
  console.error(`error: ${message}`);
  process.exit(2);
}
