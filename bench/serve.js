// Measures `s3lfs serve` under real clients. PYTHON must name one with boto3, numpy and pyarrow.
//
//   npm run build && PYTHON=python3 node bench/serve.js [column] [random] [epoch] [readers]
import * as fs from 'node:fs';
import { KiB, MiB, noise } from '../test/support/data.js';
import { choose, inLab, mebibytes, printTable, S3LFS } from './lab.js';

const PYTHON = process.env.PYTHON ?? 'python3';
const PARTS = { column, random, epoch, readers };

/** Reads `count` random keys under a prefix, with some threads, and prints what that has cost it and its parent. */
const CLIENT = `
import boto3, botocore.config, json, os, random, sys, time
from concurrent.futures import ThreadPoolExecutor
bucket, prefix, count, threads, skipped = sys.argv[1], sys.argv[2], *map(int, sys.argv[3:])
s3 = boto3.client("s3", config=botocore.config.Config(max_pool_connections=threads))
def parent(): return sum(map(int, open(f"/proc/{os.getppid()}/stat").read().split()[13:15])) / 100
def read(key):
    body = s3.get_object(Bucket=bucket, Key=key)["Body"]
    while body.read(1 << 20): pass
start = time.time()
keys = [each["Key"] for page in s3.get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=prefix) for each in page.get("Contents", [])]
random.Random(1).shuffle(keys)
for key in keys[:skipped]: read(key)
before = parent()
list(ThreadPoolExecutor(threads).map(read, keys[skipped:skipped + count]))
peak = int(open(f"/proc/{os.getppid()}/status").read().split("VmHWM:")[1].split()[0])
print(json.dumps({"seconds": time.time() - start, "before": before, "cpu": parent() - before, "memory": 1024 * peak}))`;

await inLab([], async (lab) => {
  for (const name of choose(process.argv.slice(2), Object.keys(PARTS)))
    await lab.withBucket(({ bucket }) => PARTS[name](lab, bucket));
});

/** Stores `source/data`, and leaves a clone with none of it in `copy`. */
async function publish(lab, bucket, prefix) {
  lab.shaped = false;
  lab.erase('copy');
  const commands = [
    ['git', 'init'],
    [...S3LFS, 'init', bucket, prefix],
    [...S3LFS, 'track', 'data'],
    ['git', 'add', '-A'],
    ['git', 'commit', '-qm', 'Data'],
  ];
  for (const command of commands) await lab.run('source', command);
  await lab.run('.', ['git', 'clone', '-q', 'source', 'copy']);
  lab.shaped = true;
}

function writeFiles(lab, count, size) {
  lab.erase('source');
  for (let index = 0; index < count; index++) {
    const folder = lab.path(`source/data/${Math.floor(index / 1000)}`);
    if (index % 1000 === 0) fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(`${folder}/${index}`, noise(size, `${count} ${index}`));
  }
}

async function served(lab, ...args) {
  const before = { ...lab.link.counts };
  const output = await lab.run('copy', [
    ...S3LFS,
    'serve',
    '--',
    PYTHON,
    '-c',
    CLIENT,
    'repo',
    'main/data/',
    ...args.map(String),
  ]);
  const { requests, bytes } = lab.link.counts;
  return { ...JSON.parse(output), requests: requests - before.requests, moved: bytes - before.bytes };
}

async function column(lab, bucket) {
  const table = 'pyarrow.table({f"c{n}": numpy.random.default_rng(n).random(100_000) for n in range(18)})';
  await lab.run('source/data', [
    PYTHON,
    '-c',
    `import numpy, pyarrow.parquet; pyarrow.parquet.write_table(${table}, "t", use_dictionary=False)`,
  ]);
  await publish(lab, bucket, 'p');
  const script = 'import pyarrow.parquet as p; p.read_table("s3://repo/main/data/t", columns=["c7"])';
  const { moved } = await lab.time('copy', [...S3LFS, 'serve', '--', PYTHON, '-c', script]);
  const size = mebibytes(fs.statSync(lab.path('source/data/t')).size);
  printTable(
    ['With pyarrow', 'From the bucket'],
    [[`One of 18 columns of ${size}`, `${(moved / 1e6).toFixed(2)} MB`]],
  );
}

async function random(lab, bucket) {
  const rows = [];
  for (const count of [200, 100_000]) {
    writeFiles(lab, count, KiB);
    await publish(lab, bucket, `p${count}`);
    lab.shaped = false;
    const runs = [];
    for (let run = 0; run < 5; run++) {
      lab.erase('copy/.git/s3lfs');
      runs.push(await served(lab, 180, 1, 20));
    }
    const mean = (name) => runs.reduce((sum, run) => sum + run[name], 0) / runs.length;
    rows.push([
      count.toLocaleString('en'),
      ((1000 * mean('cpu')) / 180).toFixed(2),
      mean('before').toFixed(1),
      mebibytes(mean('memory')),
    ]);
  }
  printTable(
    [
      'Among so many files',
      'Processor ms for a random one',
      'Seconds to start, list and read 20',
      'Peak memory',
    ],
    rows,
  );
}

async function epoch(lab, bucket) {
  const [count, threads] = [20_000, 8];
  writeFiles(lab, count, 16 * KiB);
  await publish(lab, bucket, 'p');
  lab.shaped = false;
  await lab.run('source', [...S3LFS, 's3', 'put', '-r', 'data', `s3://${bucket}/plain/`]);
  lab.shaped = true;
  const plain = JSON.parse(
    await lab.run('copy', [PYTHON, '-c', CLIENT, bucket, 'plain/', ...[count, threads, 0].map(String)]),
  );
  const rows = [['As plain objects', plain.seconds.toFixed(1), '', '', '']];
  for (const title of ['The first epoch', 'The second']) {
    const { seconds, requests, moved } = await served(lab, count, threads, 0);
    rows.push([title, seconds.toFixed(1), (seconds / plain.seconds).toFixed(2), requests, mebibytes(moved)]);
  }
  printTable(
    [`20,000 files of 16 KiB, shuffled, ${threads} threads`, 'Seconds', 'Ratio', 'Requests', 'Moved'],
    rows,
  );
}

async function readers(lab, bucket) {
  writeFiles(lab, 64, 32 * MiB);
  await publish(lab, bucket, 'p');
  lab.shaped = false;
  const { seconds, memory } = await served(lab, 64, 64, 0);
  printTable(
    ['On loopback', 'Seconds', 'Peak memory'],
    [['64 readers of 32 MiB each', seconds.toFixed(1), mebibytes(memory)]],
  );
}
