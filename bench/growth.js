// Measures how s3lfs holds up with many assets, many edits and many commits, and what versions take to store.
//
//   npm run build && node bench/growth.js [assets|shards|edits|commits|versions|million]...
import {
  appendFileSync,
  closeSync,
  mkdirSync,
  openSync,
  readFileSync,
  statSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { KiB, MiB, noise, sha256 } from '../test/support/data.js';
import { choose, inLab, mebibytes, median, printTable, S3LFS } from './lab.js';
import { files, readings } from './sets.js';
import { TOOLS } from './tools.js';

const BENCHMARKS = { assets, shards, edits, commits, versions, million };
const USUAL = Object.keys(BENCHMARKS).filter((name) => name !== 'million');
const seconds = (amount) => `${amount.toFixed(2)} s`;

await inLab(['sqlite3', 'restic'], async (lab) => {
  for (const name of choose(process.argv.slice(2), Object.keys(BENCHMARKS), USUAL)) {
    lab.shaped = false;
    const git = (...args) => lab.run('source', ['git', ...args]);
    const s3lfs = (...args) => lab.run('source', [...S3LFS, ...args]);
    await lab.withBucket((store) => BENCHMARKS[name](lab, { ...store, git, s3lfs }));
  }
});

async function medianTime(lab, folder, command, runs = 7) {
  const times = [];
  while (times.length < runs) times.push((await lab.time(folder, command)).seconds);
  return median(times);
}

function writeTiny(lab, count) {
  for (let folder = 0; folder < count / 1000; folder++)
    files('', 1000, 64, (size, seed) => noise(size, `${folder}/${seed}`)).apply(
      lab.path(`source/data/${folder}`),
    );
}

async function assets(lab, { bucket, git, s3lfs }) {
  writeTiny(lab, 100_000);
  await git('init');
  await git('-c', 'core.fsync=none', 'add', '-A');
  await git('commit', '-qm', 'In git');
  await git('status');
  const inGit = await medianTime(lab, 'source', ['git', 'status']);
  lab.erase('source/.git');
  await git('init');
  for (const line of [`init ${bucket} s3lfs`, 'install', 'track data', 'commit -m Assets'])
    await s3lfs(...line.split(' '));
  await git('clone', '-q', '--bare', '.', '../copy/remote.git');
  await git('remote', 'add', '-f', 'origin', '../copy/remote.git');
  await lab.run('copy', [...S3LFS, 'clone', 'remote.git', 'other']);
  const status = await medianTime(lab, 'source', [...S3LFS, 'status']);
  const ofOne = await medianTime(lab, 'source', [...S3LFS, 'status', 'data/50/7.dat']);

  const steps = [
    ['`s3lfs commit` of one edit', 'source', [...S3LFS, 'commit', '-m', 'Edit']],
    ['`git push` of it', 'source', ['git', 'push', 'origin', 'main']],
    ['`git pull` of it', 'copy/other', ['git', 'pull']],
    ['`git commit` of one edit', 'source', ['git', 'commit', '--allow-empty', '-m', 'Edit']],
  ];
  const times = steps.map(() => []);
  for (let round = 0; round < 5; round++) {
    for (const [index, [title, folder, command]] of steps.entries()) {
      if (title.includes('edit')) writeFileSync(lab.path(`source/data/${20 * round + 10}/7.dat`), title);
      times[index].push((await lab.time(folder, command)).seconds);
    }
    for (const [, folder, command] of steps.slice(1, 3)) await lab.run(folder, command);
  }
  await lab.run('.', ['diff', '-rq', 'source/data', 'copy/other/data']);
  const row = (title, time) => [title, seconds(time), (time / inGit).toFixed(1), (time / status).toFixed(1)];
  printTable(
    ['Among 100,000 files', 'Time', 'Over `git status`', 'Over `s3lfs status`'],
    [
      row('`git status`, with the files in git', inGit),
      row('`s3lfs status`', status),
      row('`s3lfs status` of one file', ofOne),
      ...steps.map(([title], index) => row(title, median(times[index]))),
    ],
  );
}

async function million(lab, { bucket, git }) {
  const tool = await TOOLS.s3lfs(lab, bucket);
  writeTiny(lab, 1_000_000);
  const track = await tool.up();
  await git('add', '-A');
  await git('commit', '-qm', 'Assets');
  const runs = {
    '`track`': track,
    'the first `status`': await lab.time('source', [...S3LFS, 'status']),
    'a later `status`': await lab.time('source', [...S3LFS, 'status']),
    '`checkout --all`': await tool.down(),
  };
  await lab.run('.', ['diff', '-rq', 'source/data', 'copy/s3lfs/data']);
  printTable(
    ['A million files', 'Time', 'Peak memory'],
    Object.entries(runs).map(([title, run]) => [title, seconds(run.seconds), mebibytes(run.memory)]),
  );
}

async function shards(lab, { bucket, git, s3lfs }) {
  await git('init');
  const entries = Array.from(
    { length: 200_000 },
    (_, index) => `  f${index % 100}/${index}.dat: {sha256: ${sha256(String(index))}, size: 1}\n`,
  );
  writeFileSync(
    lab.path('source/.s3_manifest.yaml'),
    `format: 2\nbucket_name: ${bucket}\nfiles:\n${entries.sort().join('')}`,
  );
  const flat = await medianTime(lab, 'source', [...S3LFS, 'ls', 'f7']);
  await s3lfs('shard');
  const sharded = await medianTime(lab, 'source', [...S3LFS, 'ls', 'f7']);
  printTable(
    ['`ls` of one folder in 200,000 entries', 'Time'],
    [
      ['one manifest', seconds(flat)],
      ['100 shards', seconds(sharded)],
    ],
  );
}

async function edits(lab, { bucket }) {
  const tool = await TOOLS.s3lfs(lab, bucket);
  files('', 1, 256 * MiB).apply(lab.path('source/data'));
  async function freshCheckout() {
    const runs = [];
    lab.shaped = true;
    while (runs.length < 3) {
      for (const path of ['data', '.git/s3lfs']) lab.erase(`copy/s3lfs/${path}`);
      runs.push(await tool.down());
      await lab.run('.', ['diff', '-rq', 'source/data', 'copy/s3lfs/data']);
    }
    lab.shaped = false;
    return { ...runs[0], seconds: median(runs.map((run) => run.seconds)) };
  }
  await tool.up();
  const first = await freshCheckout();
  for (let round = 0; round < 50; round++) {
    const descriptor = openSync(lab.path('source/data/0.dat'), 'r+');
    for (let edit = 0; edit < 40; edit++) {
      const bytes = noise(4 * KiB, `${round}-${edit}`);
      writeSync(descriptor, bytes, 0, bytes.length, bytes.readUInt32LE() % (255 * MiB));
    }
    closeSync(descriptor);
    await tool.up();
  }
  const row = (title, run) => [
    title,
    seconds(run.seconds),
    (run.seconds / first.seconds).toFixed(2),
    run.requests,
    mebibytes(run.moved),
  ];
  printTable(
    ['Fresh checkout of 256 MiB', 'Time', 'Ratio', 'Requests', 'Moved'],
    [row('the first version', first), row('after 50 rounds of 40 scattered edits', await freshCheckout())],
  );
}

async function commits(lab) {
  const commands = [['log', 'data/0/0.dat'], ['usage'], ['cleanup', '--dry-run']];
  const rows = [];
  for (const [entries, count] of [
    [1000, 1000],
    [10_000, 1],
    [10_000, 1000],
  ]) {
    await lab.withBucket(async ({ bucket }) => {
      const tool = await TOOLS.s3lfs(lab, bucket);
      writeTiny(lab, entries);
      await tool.up();
      await commitEdits(lab, count);
      const times = [];
      for (const command of commands) times.push(await medianTime(lab, 'source', [...S3LFS, ...command], 3));
      rows.push([entries.toLocaleString('en'), count.toLocaleString('en'), ...times.map(seconds)]);
    });
  }
  printTable(['Entries', 'Commits', '`log`', '`usage`', '`cleanup --dry-run`'], rows, 0);
}

/** Each commit but the last has another hash for one entry of the manifest. */
async function commitEdits(lab, count) {
  const manifest = readFileSync(lab.path('source/.s3_manifest.yaml'), 'utf8');
  const hashes = manifest.match(/[0-9a-f]{64}/g);
  function* stream() {
    for (let index = count - 1; index >= 0; index--) {
      const text =
        index === 0
          ? manifest
          : manifest.replace(hashes[(37 * index) % hashes.length], sha256(String(index)));
      yield `commit refs/heads/main\ncommitter Bench <bench@example.com> ${1.7e9 - index} +0000\ndata 0\nM 644 inline .s3_manifest.yaml\ndata ${text.length}\n${text}\n`;
    }
  }
  await lab.run('source', ['git', 'fast-import', '--quiet'], { input: stream() });
  await lab.run('source', ['git', 'reset', '-q']);
}

async function versions(lab) {
  const file = lab.path('source/data/asset');
  const sql = (statement) => lab.run('source', ['sqlite3', file, statement]);
  const rowsOf = (count) => `insert into t(v) select hex(randomblob(50)) from generate_series(1, ${count});`;
  async function archive(version, ...flags) {
    if (version === 0) files('', 1000, 64 * KiB, readings).apply(lab.path('source/tree'));
    for (let edit = 0; edit < 10 * Math.sign(version); edit++)
      appendFileSync(
        lab.path(`source/tree/${100 * edit + version}.dat`),
        readings(2 * KiB, `${version}-${edit}`),
      );
    await lab.run('source', ['tar', '--sort=name', ...flags, '-cf', file, 'tree']);
  }
  const kinds = {
    'SQLite database: 100 rows updated and 2,000 added each time': (version) =>
      sql(
        version === 0
          ? `create table t(id integer primary key, v); ${rowsOf(600_000)}`
          : `update t set v = hex(randomblob(50)) where id in (select abs(random()) % 600000 from generate_series(1, 100)); ${rowsOf(2000)}`,
      ),
    'tar archive: 10 of 1,000 files changed each time': (version) => archive(version),
    'CSV file: 2 MiB appended each time': (version) =>
      appendFileSync(file, readings((version === 0 ? 64 : 2) * MiB, version)),
    'the same tar archive, compressed with gzip': (version) =>
      archive(version, '--use-compress-program=gzip -1'),
  };
  const rows = [];
  for (const [title, write] of Object.entries(kinds)) {
    await lab.withBucket(async ({ bucket, storedBytes }) => {
      const tools = [await TOOLS.s3lfs(lab, bucket), await TOOLS.restic(lab, bucket)];
      let whole = 0;
      mkdirSync(lab.path('source/data'));
      for (let version = 0; version < 10; version++) {
        await write(version);
        whole += statSync(file).size;
        for (const tool of tools) await tool.up();
      }
      rows.push([title, ...[await storedBytes('s3lfs'), await storedBytes('restic'), whole].map(mebibytes)]);
    });
  }
  printTable(['Stored for ten versions', 's3lfs', 'restic', 'Whole files (Git LFS)'], rows);
}
