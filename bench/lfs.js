// Races stock Git LFS on Gitea, whose store is in the same bucket, against the same git commands served by s3lfs.
//
//   node bench/lfs.js [--runs N]
import { setTimeout } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { KiB } from '../test/support/data.js';
import { startGitea } from '../test/support/gitea.js';
import { inLab, mebibytes, median, printTable, S3LFS } from './lab.js';
import { CREDENTIALS } from './minio.js';
import { files, SETS } from './sets.js';

const { values } = parseArgs({ options: { runs: { type: 'string', default: '3' } } });
const SERVERS = ['s3lfs', 'Gitea'];
const sets = [[files('1,000 files of 16 KiB', 1000, 16 * KiB)], SETS.large.steps.slice(0, 2)];

/** For each step and direction, each server's measurements. */
const rows = new Map();
await inLab(['gitea', 'git-lfs'], async (lab) => {
  lab.shaped = true;
  for (let run = 0; run < Number(values.runs); run++)
    for (const steps of sets) await lab.withBucket(({ bucket }) => race(lab, bucket, steps));
});

const of = (runs, field) => median(runs.map((run) => run[field]));
printTable(
  ['Work', ...SERVERS, 's3lfs / Gitea', 'Requests', 'MiB moved'],
  Array.from(rows, ([title, runs]) => [
    title,
    ...runs.map((each) => `${of(each, 'seconds').toFixed(1)} s`),
    (of(runs[0], 'seconds') / of(runs[1], 'seconds')).toFixed(2),
    runs.map((each) => of(each, 'requests').toLocaleString('en')).join(' / '),
    runs.map((each) => mebibytes(of(each, 'moved')).replace(' MiB', '')).join(' / '),
  ]),
);

async function race(lab, bucket, steps) {
  await lab.run('.', [...S3LFS, 'lfs', 'install']);
  const gitea = await startGitea(`STORAGE_TYPE = minio
MINIO_ENDPOINT = ${new URL(lab.endpoint).host}
MINIO_ACCESS_KEY_ID = ${CREDENTIALS.AWS_ACCESS_KEY_ID}
MINIO_SECRET_ACCESS_KEY = ${CREDENTIALS.AWS_SECRET_ACCESS_KEY}
MINIO_BUCKET = ${bucket}
MINIO_USE_SSL = false
MINIO_BUCKET_LOOKUP_TYPE = path`);
  try {
    for (const [index, name] of SERVERS.entries()) {
      const [source, copy] = [`source/${name}`, `copy/${name}`];
      const git = (line, folder = source) => lab.run(folder, ['git', ...line.split(' ')]);
      const url = await gitea.createRepository(name);
      await git(`clone ${url} .`);
      if (name === 's3lfs') await lab.run(source, [...S3LFS, 'lfs', 'init', bucket, name]);
      for (const line of ['lfs track *.dat', 'add -A', 'commit -m start', 'push -u origin main'])
        await git(line);
      await git(`clone ${url} .`, copy);
      for (const step of steps) {
        step.apply(lab.path(`${source}/data`));
        for (const line of ['add -A', 'commit -m step']) await git(line);
        for (const [verb, folder] of [
          ['push', source],
          ['pull', copy],
        ]) {
          const title = `${step.title}, ${verb}`;
          if (!rows.has(title)) rows.set(title, [[], []]);
          rows.get(title)[index].push(await lab.time(folder, ['git', verb, '--quiet']));
          console.error(`${title}: ${name} ${rows.get(title)[index].at(-1).seconds.toFixed(2)} s`);
        }
        // Git reads a file again that was written in the same second as its index, whichever server is behind it.
        await setTimeout(1000);
        for (const folder of [source, copy]) await git('status', folder);
        await lab.run('.', ['diff', '-rq', `${source}/data`, `${copy}/data`]);
      }
    }
  } finally {
    await gitea.stop();
  }
}
