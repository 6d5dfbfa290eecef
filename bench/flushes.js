// Times what flushing to disk costs: each command as it is, and under Debian's `eatmydata`, which makes flushes do nothing.
//
//   npm run build && node bench/flushes.js
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { KiB, MiB } from '../test/support/data.js';
import { median, printTable } from './lab.js';
import { files } from './sets.js';

const ROUNDS = 3;
const cli = fileURLToPath(new URL('../dist/s3lfs.cjs', import.meta.url));

/** Seconds for the first look at files that were just written, and for a checkout of them from a storage folder. */
function measure(set, wrapper) {
  const top = mkdtempSync(join(tmpdir(), 's3lfs-bench-'));
  const run = (program, ...args) => {
    const start = performance.now();
    execFileSync(program, args, { cwd: join(top, 'work'), env: { PATH: process.env.PATH, HOME: top } });
    return (performance.now() - start) / 1000;
  };
  const s3lfs = (...args) => run(wrapper, process.execPath, cli, ...args);
  try {
    set.apply(join(top, 'work/data'));
    run('git', 'init', '-q');
    run(process.execPath, cli, 'init', '../store', 'bench');
    const look = s3lfs('track', '--dry-run', 'data');
    s3lfs('track', 'data');
    rmSync(join(top, 'work/data'), { recursive: true });
    run('sync');
    return [look, s3lfs('checkout', '--all')];
  } finally {
    rmSync(top, { recursive: true, force: true });
  }
}

const rows = [
  files('one 512 MiB file', 1, 512 * MiB),
  files('5,000 files of 16 KiB', 5000, 16 * KiB),
].flatMap((set) => {
  const rounds = Array.from({ length: ROUNDS }, () =>
    ['env', 'eatmydata'].map((wrapper) => measure(set, wrapper)),
  );
  return ['hashing, just written', 'checkout'].map((work, step) => {
    const [flushed, unflushed] = [0, 1].map((way) => median(rounds.map((round) => round[way][step])));
    return [
      `${set.title}, ${work}`,
      `${flushed.toFixed(2)} s`,
      `${unflushed.toFixed(2)} s`,
      (flushed / unflushed).toFixed(2),
    ];
  });
});
printTable(['Work', 'Time', 'With no flushes', 'Ratio'], rows);
