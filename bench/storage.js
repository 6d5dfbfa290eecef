// Measures what formats 2 and 3 store and move, for real histories of releases and for generated checkpoints.
//
//   npm run build && node bench/storage.js [histories|others|checkpoints|versions]...
//
// It gets the releases with `npm pack`, and keeps them in node_modules/.cache.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { bf16, MiB, trained, weights } from '../test/support/data.js';
import { choose, inLab, mebibytes, printTable, PROJECT, S3LFS } from './lab.js';

const HISTORIES = {
  '@esbuild/linux-x64': '0.27.1 0.27.2 0.27.3 0.27.4 0.27.5 0.27.6 0.27.7 0.28.0 0.28.1 0.28.2',
  three: '0.182.0 0.183.0 0.183.1 0.183.2 0.184.0 0.185.0 0.185.1 0.186.0 0.186.1 0.187.0',
  'vega-datasets': '2.5.4 2.7.0 2.8.0 2.8.1 2.9.0 2.11.0 3.0.1 3.1.0 3.2.1 3.3.1',
};
const OTHERS = {
  typescript: '5.5.3 5.5.4 5.6.2 5.6.3 5.7.2 5.7.3 5.8.2 5.8.3 5.9.2 5.9.3',
  'pdfjs-dist': '5.4.296 5.4.394 5.4.449 5.4.530 5.4.624 5.5.207 5.6.205 5.7.284',
  '@rollup/rollup-linux-x64-gnu':
    '4.65.1 4.66.0 4.67.2 4.67.3 4.67.4 4.67.5 4.68.0 4.68.1 4.68.2 4.68.3 4.68.4 4.68.5 4.68.6 4.68.7 4.68.8 4.68.9 4.69.0 4.69.1 4.69.2 4.69.3 4.70.0 4.70.1 4.70.2 4.71.0 4.71.1',
};
const BENCHMARKS = {
  histories: (lab) => histories(lab, HISTORIES),
  others: (lab) => histories(lab, OTHERS),
  checkpoints,
  versions,
};
const CHECKPOINT_WEIGHTS = 64 * MiB;
const ratio = (part, whole, digits = 2) => (part / whole).toFixed(digits);

function release(name, version) {
  const folder = join(PROJECT, 'node_modules/.cache/releases', name, version);
  if (!fs.existsSync(join(folder, 'package'))) {
    fs.mkdirSync(folder, { recursive: true });
    const file = execFileSync('npm', ['pack', '--silent', `${name}@${version}`], { cwd: folder })
      .toString()
      .trim();
    execFileSync('tar', ['xzf', file], { cwd: folder });
  }
  return join(folder, 'package');
}

/** A repository in `source/<name>`, with its own prefix. `fresh` checks its manifest out in a new one. */
async function repository(lab, bucket, name, format) {
  const folder = `source/${name}`;
  const timed = (place, ...args) => lab.time(place, [...S3LFS, ...args]);
  await lab.run(folder, ['git', 'init']);
  await lab.run(folder, [...S3LFS, 'init', bucket, name, '--format', format]);
  async function pull(...args) {
    await lab.run(`copy/${name}`, ['git', 'init']);
    fs.cpSync(lab.path(`${folder}/.s3_manifest.yaml`), lab.path(`copy/${name}/.s3_manifest.yaml`));
    return (await timed(`copy/${name}`, ...args)).moved;
  }
  async function checkout() {
    const moved = await pull('checkout', '--all');
    await lab.run('.', ['diff', '-rq', `${folder}/data`, `copy/${name}/data`]);
    return moved;
  }
  return {
    path: (path) => lab.path(`${folder}/${path}`),
    s3lfs: async (...args) => (await timed(folder, ...args)).moved,
    checkout,
    fresh: (...args) => (lab.erase(`copy/${name}`), args.length > 0 ? pull(...args) : checkout()),
  };
}

async function histories(lab, all) {
  const rows = [];
  for (const [name, list] of Object.entries(all)) {
    const releases = list.split(' ').map((version) => release(name, version));
    await lab.withBucket(async ({ bucket, storedBytes }) => {
      const fresh = {};
      for (const [prefix, format, own] of [
        ['two', '2', releases],
        ['three', '3', releases],
        ['alone', '3', releases.slice(-1)],
      ]) {
        const repo = await repository(lab, bucket, prefix, format);
        for (const folder of own) {
          fs.rmSync(repo.path('data'), { recursive: true, force: true });
          fs.cpSync(folder, repo.path('data'), { recursive: true });
          await repo.s3lfs('track', 'data', '--prune-deleted');
        }
        fresh[prefix] = await repo.fresh();
      }
      const [packs, two, three] = [
        await inGit(lab, releases),
        await storedBytes('two'),
        await storedBytes('three'),
      ];
      const size = (bytes) => (bytes / MiB).toFixed(1);
      rows.push([
        `\`${name}\`, ${releases.length} releases`,
        ...[packs, two, three].map(size),
        ratio(three, packs),
        ratio(fresh.three, fresh.alone),
      ]);
    });
  }
  printTable(
    ['MiB stored', "Git's packs", 'Format 2', 'Format 3', 'Over git', 'Fresh checkout, over the last alone'],
    rows,
  );
}

/** The size of the packs after a commit for each, and `git gc`. */
async function inGit(lab, releases) {
  const git = (...args) => lab.run('source/git', ['git', ...args]);
  await git('init');
  for (const folder of releases) {
    await git(`--work-tree=${folder}`, 'add', '--all', '--force');
    await git('commit', '-qm', 'Release', '--allow-empty');
  }
  await git('gc', '-q');
  const packs = lab.path('source/git/.git/objects/pack');
  return fs
    .readdirSync(packs)
    .reduce((sum, file) => sum + (file.endsWith('.pack') ? fs.statSync(join(packs, file)).size : 0), 0);
}

async function publish(repo, path, values) {
  fs.mkdirSync(repo.path('data'), { recursive: true });
  fs.writeFileSync(repo.path(`data/${path}`), bf16(values));
  await repo.s3lfs('track', 'data', '--no-upload');
  await repo.s3lfs('commit', '-am', 'Train');
  return repo.s3lfs('push');
}

async function checkpoints(lab) {
  const first = weights(CHECKPOINT_WEIGHTS);
  const steps = [
    ['A bf16 checkpoint', 'step-1', first],
    ['The next, with all weights drifted, under a new name', 'step-2', trained(first, 1)],
    [
      'The first again, with 1% of its weights changed',
      'step-1',
      trained(first, 2, { step: 0.01, share: 0.01 }),
    ],
  ];
  const rows = steps.map(([title]) => [title]);
  await lab.withBucket(async ({ bucket }) => {
    for (const format of ['2', '3']) {
      const repo = await repository(lab, bucket, `format-${format}`, format);
      for (const [index, [, name, values]] of steps.entries()) {
        const moved = [await publish(repo, `${name}.safetensors`, values), await repo.checkout()];
        rows[index].push(moved.map((bytes) => ratio(bytes, 2 * values.length, 3)).join(' / '));
      }
    }
  });
  printTable(
    [
      `Moved, over its ${mebibytes(2 * CHECKPOINT_WEIGHTS)}: push / a teammate's pull`,
      'Format 2',
      'Format 3',
    ],
    rows,
  );
}

async function versions(lab) {
  await lab.withBucket(async ({ bucket, storedBytes }) => {
    const repo = await repository(lab, bucket, 'three', '3');
    let values = weights(CHECKPOINT_WEIGHTS / 2);
    const middle = `${values.length}-${values.length + 1023}`;
    const [whole, part] = [[], []];
    for (let version = 0; version < 25; version++) {
      await publish(repo, 'model', (values = trained(values, version, { step: 0.01, share: 0.01 })));
      whole.push(await repo.fresh());
      part.push(await repo.fresh('cat', '--range', middle, 'data/model'));
    }
    printTable(
      [`25 versions of ${mebibytes(2 * values.length)}, 1% apart`, 'Format 3'],
      [
        ['Stored, over one version', ratio(await storedBytes('three'), whole[0])],
        ['The dearest fresh checkout, over that of the first', ratio(Math.max(...whole), whole[0])],
        ['The dearest 1 KiB from the middle', mebibytes(Math.max(...part))],
      ],
    );
  });
}

await inLab([], async (lab) => {
  // The link counts the bytes.
  lab.shaped = true;
  for (const name of choose(process.argv.slice(2), Object.keys(BENCHMARKS))) await BENCHMARKS[name](lab);
});
