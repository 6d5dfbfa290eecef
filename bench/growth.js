// Measures how s3lfs holds up with many assets, many edits and many commits, and what versions take to store.
//
//   npm run build && node bench/growth.js [assets|shards|edits|commits|versions]...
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

const BENCHMARKS = { assets, shards, edits, commits, versions };
const seconds = (amount) => `${amount.toFixed(2)} s`;

await inLab(['sqlite3', 'restic'], async (lab) => {
  for (const name of choose(process.argv.slice(2), Object.keys(BENCHMARKS))) {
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

async function assets(lab, { bucket, git, s3lfs }) {
  await git('init');
  for (let folder = 0; folder < 100; folder++)
    files('', 1000, 64, (size, seed) => noise(size, folder + seed)).apply(lab.path(`source/data/${folder}`));
  await git('-c', 'core.fsync=none', 'add', '-A');
  await git('-c', 'gc.auto=0', 'commit', '-qm', 'In git');
  await git('status');
  const inGit = await medianTime(lab, 'source', ['git', 'status']);
  await s3lfs('init', bucket, 's3lfs');
  await s3lfs('track', 'data');
  await git('add', '-A');
  await git('-c', 'gc.auto=0', 'commit', '-qm', 'In s3lfs');
  const [ours, ignored] = [
    await medianTime(lab, 'source', [...S3LFS, 'status']),
    await medianTime(lab, 'source', ['git', 'status']),
  ];
  const row = (title, time) => [title, seconds(time), (time / inGit).toFixed(2)];
  printTable(
    ['100,000 clean files', 'Time', 'Ratio'],
    [
      row('`git status`, with the files in git', inGit),
      row('`s3lfs status`', ours),
      row('`git status`, with the files in s3lfs', ignored),
    ],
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

async function commits(lab, { bucket, git, s3lfs }) {
  await TOOLS.s3lfs(lab, bucket);
  files('', 1000, 64).apply(lab.path('source/data'));
  await s3lfs('track', 'data');
  const manifest = readFileSync(lab.path('source/.s3_manifest.yaml'), 'utf8');
  const stream = Array.from({ length: 1000 }, (_, index) => {
    const text = index === 999 ? manifest : manifest.replace(/[0-9a-f]{64}/, sha256(String(index)));
    return `commit refs/heads/main\ncommitter Bench <bench@example.com> ${1.7e9 + index} +0000\ndata 0\nM 644 inline .s3_manifest.yaml\ndata ${text.length}\n${text}\n`;
  });
  await lab.run('source', ['git', 'fast-import', '--quiet'], { input: stream.join('') });
  await git('reset', '-q');
  await git('clone', '-q', '--bare', '.', '../copy/remote.git');
  await git('remote', 'add', '-f', 'origin', '../copy/remote.git');
  await s3lfs('install');
  writeFileSync(lab.path('source/data/0.dat'), 'edited');
  await git('add', '-A');
  await git('commit', '-qm', 'Edit');
  const rows = [];
  for (const command of [
    [...S3LFS, 'log', 'data/0.dat'],
    ['git', 'push', 'origin', 'main'],
    [...S3LFS, 'cleanup', '--dry-run'],
  ]) {
    const [trace, start] = [lab.path('copy/trace'), performance.now()];
    writeFileSync(trace, '');
    await lab.run('source', command, { GIT_TRACE: trace });
    const title = command.join(' ').replace(S3LFS.join(' '), 's3lfs');
    rows.push([
      `\`${title}\``,
      seconds((performance.now() - start) / 1000),
      readFileSync(trace, 'utf8').match(/built-in: git/g).length,
    ]);
  }
  printTable(['1,000 commits to a manifest of 1,000 entries', 'Time', 'git processes'], rows);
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
