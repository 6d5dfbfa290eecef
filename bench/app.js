// Measures the app among 100,000 assets: what it takes while idle, with a tab open, and how soon it keeps a save. Linux only.
//
//   npm run build && node bench/app.js
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { sha256 } from '../test/support/data.js';
import { inLab, mebibytes, printTable, S3LFS } from './lab.js';
import { CREDENTIALS } from './minio.js';

const IDLE_SECONDS = 60;

await inLab([], (lab) =>
  lab.withBucket(async ({ bucket }) => {
    for (let index = 0; index < 100_000; index++) {
      if (index < 1000) fs.mkdirSync(lab.path(`source/art/${index}`), { recursive: true });
      fs.writeFileSync(lab.path(`source/art/${index % 1000}/${index}.png`), String(index));
    }
    await lab.run('copy', ['git', 'init', '--bare']);
    const steps = [
      'git init',
      'git remote add origin ../copy',
      `s3lfs init ${bucket} p`,
      's3lfs track art',
      'git add -A',
      'git commit -qm Art',
      'git push -qu origin main',
      's3lfs install',
      's3lfs status',
    ];
    for (const [program, ...args] of steps.map((step) => step.split(' ')))
      await lab.run('source', [...(program === 'git' ? [program] : S3LFS), ...args]);

    const env = { PATH: process.env.PATH, HOME: lab.top, AWS_ENDPOINT_URL: lab.endpoint, ...CREDENTIALS };
    const child = spawn(S3LFS[0], [S3LFS[1], 'app', '--no-open', '--json'], { cwd: lab.path('source'), env });
    const { readAddress } = JSON.parse(await once(child.stdout, 'data'));
    const ask = async (question) => (await fetch(`${readAddress}/api/${question}`)).json();
    // With those of the git commands that it has run.
    const cpu = () =>
      fs
        .readFileSync(`/proc/${child.pid}/stat`, 'utf8')
        .split(' ')
        .slice(13, 17)
        .reduce((sum, ticks) => sum + ticks / 100, 0);
    const memory = (name) =>
      1024 * new RegExp(`${name}:\\s*(\\d+)`).exec(fs.readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1];
    async function idle(seconds) {
      const before = cpu();
      for (let second = 0; second < seconds; second++) await Promise.all([ask('pulse'), setTimeout(1000)]);
      return (cpu() - before) / seconds;
    }
    try {
      await ask('work');
      const start = cpu() + 30 * (await idle(30));
      const share = await idle(IDLE_SECONDS);
      const resident = memory('VmRSS');
      const saved = performance.now();
      fs.writeFileSync(lab.path('source/art/7/7.png'), 'an edit');
      while (!fs.existsSync(lab.path(`source/.git/s3lfs/saves/${sha256('an edit')}`))) await setTimeout(20);
      printTable(
        ['The app, among 100,000 assets in 1,000 folders', ''],
        [
          ['Processor time to start', `${start.toFixed(1)} s`],
          ['Idle, of one core', `${(100 * share).toFixed(2)}%`],
          ['Memory, idle and at its peak', `${mebibytes(resident)}, ${mebibytes(memory('VmHWM'))}`],
          ['From a save to its copy', `${((performance.now() - saved) / 1000).toFixed(1)} s`],
        ],
      );
    } finally {
      child.kill();
      await once(child, 'close');
    }
  }),
);
