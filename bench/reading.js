// Measures reading with no checkout, copying to another store, and the page's answers among many assets.
//
//   npm run build && node bench/reading.js [large] [paused] [many]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { MiB, noise, sha256 } from '../test/support/data.js';
import { choose, inLab, mebibytes, printTable, PROJECT, S3LFS } from './lab.js';
import { CREDENTIALS } from './minio.js';

const IN_ORDER = `
const { Repository } = await import(process.argv[1]);
const asset = await (await Repository.open()).openAsset({ path: 'big' });
for (let position = 0; position < asset.size; position += 65536) await asset.read(position, 65536);
await asset.close();`;

const PARTS = { large, paused, many };
const chosen = choose(process.argv.slice(2), Object.keys(PARTS));

await inLab(chosen.includes('large') ? ['rclone'] : [], async (lab) => {
  for (const name of chosen) await lab.withBucket((store) => PARTS[name](lab, store));
});

/** Runs `work` with the address and the process id of `browse`. */
async function withBrowse(lab, folder, work) {
  const env = { PATH: process.env.PATH, HOME: lab.top, AWS_ENDPOINT_URL: lab.endpoint, ...CREDENTIALS };
  const child = spawn(S3LFS[0], [S3LFS[1], 'browse', '--no-open', '--quiet'], { cwd: lab.path(folder), env });
  const closed = once(child, 'close');
  try {
    return await work(String(await once(child.stdout, 'data')).trim(), child.pid);
  } finally {
    child.kill();
    await closed;
  }
}

async function start(lab, bucket, ...options) {
  lab.shaped = false;
  await lab.run('source', ['git', 'init']);
  await lab.run('source', [...S3LFS, 'init', bucket, 'p', ...options]);
}

async function commit(lab) {
  await lab.run('source', ['git', 'add', '-A']);
  await lab.run('source', ['git', 'commit', '-qm', 'Change']);
}

async function large(lab, { bucket }) {
  await start(lab, bucket);
  for (let seed = 0; seed < 16; seed++) appendFileSync(lab.path('source/big'), noise(64 * MiB, seed));
  await lab.run('source', [...S3LFS, 'track', 'big']);
  await commit(lab);
  const inClone = async (command) => {
    lab.erase('copy');
    await lab.run('.', ['git', 'clone', '-q', 'source', 'copy']);
    return lab.time('copy', ['sh', '-c', '"$@" >/dev/null', 'sh', ...command]);
  };
  const library = pathToFileURL(`${PROJECT}/dist/index.js`).href;
  const reads = {
    '`checkout`': [...S3LFS, 'checkout', 'big'],
    '`cat`': [...S3LFS, 'cat', 'big'],
    "The library's `read`, 64 KiB at a time": [
      process.execPath,
      '--input-type=module',
      '-e',
      IN_ORDER,
      library,
    ],
    '`cat --range`, 1 KiB from the middle': [
      ...S3LFS,
      'cat',
      'big',
      '--range',
      `${512 * MiB}-${512 * MiB + 1023}`,
    ],
  };
  const rows = [];
  let base;
  for (const [title, command] of Object.entries(reads)) {
    const runs = [];
    for (const shaped of [false, true]) {
      lab.shaped = shaped;
      runs.push(await inClone(command));
    }
    base ??= runs;
    const times = runs.map(
      ({ seconds }, index) => `${seconds.toFixed(1)} s (${(seconds / base[index].seconds).toFixed(2)})`,
    );
    rows.push([
      title,
      ...times,
      mebibytes(runs[1].moved),
      mebibytes(Math.max(...runs.map(({ memory }) => memory))),
    ]);
  }
  printTable(['A 1 GiB file (over `checkout`)', 'Loopback', 'Reference link', 'Moved', 'Peak memory'], rows);

  lab.shaped = false;
  const copy = [...S3LFS, 'copy', lab.path('backup'), 'p'];
  const peer = ['rclone', 'copy', `s3:${bucket}/p`, lab.path('mirror')];
  const [own, other, again] = [await inClone(copy), await inClone(peer), await inClone(copy)].map(
    ({ seconds }) => seconds,
  );
  printTable(
    ['To a folder, on loopback', '`copy`', 'rclone', 'Ratio', '`copy` again'],
    [
      [
        'That store',
        `${own.toFixed(1)} s`,
        `${other.toFixed(1)} s`,
        (own / other).toFixed(2),
        `${again.toFixed(1)} s`,
      ],
    ],
  );
}

/** Players read the start of a file and then stop, with the connection open. */
async function paused(lab, { bucket }) {
  const rows = [];
  for (const [title, layout, folder] of [
    ['From the bucket', 'packed', 'copy'],
    ['From a local copy', 'packed', 'source'],
    ['In the plain layout', 'plain', 'copy'],
  ]) {
    for (const each of ['source', 'copy']) lab.erase(each);
    await start(lab, bucket, '--layout', layout);
    writeFileSync(lab.path('source/film'), noise(100 * MiB));
    await lab.run('source', [...S3LFS, 'track', 'film']);
    await commit(lab);
    await lab.run('.', ['git', 'clone', '-q', 'source', 'copy']);
    await withBrowse(lab, folder, async (address, pid) => {
      const read = async (length) => {
        const [response] = await once(get(`${address}/raw/HEAD/film`), 'response');
        response.on('error', () => undefined);
        await new Promise((resolve) =>
          response.on('data', (bytes) => (length -= bytes.length) <= 0 && resolve(response.pause())),
        );
        return response;
      };
      const timeWhole = async () => {
        const begun = performance.now();
        await read(100 * MiB);
        return `${((performance.now() - begun) / 1000).toFixed(1)} s`;
      };
      await read(100 * MiB);
      const alone = await timeWhole();
      const readers = [];
      for (let count = 0; count < 20; count++) readers.push(await read(20 * MiB));
      readers.push(...(await Promise.all(Array.from({ length: 20 }, () => read(20 * MiB)))));
      await setTimeout(2000);
      const beside = await timeWhole();
      const [, peak] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'));
      rows.push([title, mebibytes(1024 * peak), alone, beside]);
      for (const reader of readers) reader.destroy();
    });
  }
  printTable(['`browse`, with 40 paused readers', 'Peak memory', 'A whole read, alone', 'Beside them'], rows);
}

/** The answers that it times need only the manifest. */
async function many(lab, { bucket }) {
  await start(lab, bucket);
  const paths = Array.from({ length: 100_000 }, (_, index) => `data/${index % 100}/${index}.png`).sort();
  for (let version = 0; version < 20; version++) {
    const lines = paths.map(
      (path) => `  ${path}: {sha256: ${sha256(path + (path.endsWith('/7.png') ? version : ''))}, size: 9}\n`,
    );
    writeFileSync(
      lab.path('source/.s3_manifest.yaml'),
      `format: 2\nbucket_name: ${bucket}\nfiles:\n${lines.join('')}`,
    );
    await commit(lab);
  }
  await withBrowse(lab, 'source', async (address) => {
    const { seconds: ls } = await lab.time('source', [...S3LFS, 'ls']);
    const questions = {
      'The first folder': 'tree?rev=main',
      'Another folder': 'tree?rev=main&path=data/7',
      'A search': 'tree?rev=main&find=99.png',
      'Two commits compared': 'changes?from=main~9&to=main',
      "An asset's 20 versions": 'history?rev=main&path=data/7/7.png',
    };
    const rows = [];
    for (const [title, question] of Object.entries(questions)) {
      const begun = performance.now();
      const response = await fetch(`${address}/api/${question}`);
      if (!response.ok) throw new Error(await response.text());
      await response.json();
      const seconds = (performance.now() - begun) / 1000;
      rows.push([title, `${seconds.toFixed(2)} s`, (seconds / ls).toFixed(2)]);
    }
    printTable(['`browse`, with 100,000 assets', 'Time', 'Over `s3lfs ls`'], rows);
  });
}
