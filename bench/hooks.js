// Times each hook with nothing to do, beside Node's own start-up.
//
//   npm run build && node bench/hooks.js
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { files } from './sets.js';

const ROUNDS = 41;
const cli = fileURLToPath(new URL('../dist/s3lfs.cjs', import.meta.url));
const top = mkdtempSync(join(tmpdir(), 's3lfs-bench-'));
const env = { PATH: process.env.PATH, HOME: top };
const run = ([program, ...args], input = '') =>
  execFileSync(program, args, { cwd: join(top, 'work'), env, input }).toString();

try {
  files('', 100, 64).apply(join(top, 'work/data'));
  run(['git', 'init', '-q']);
  for (const args of ['init ../store bench', 'install', 'track data', 'sync'])
    run([process.execPath, cli, ...args.split(' ')]);
  run(['git', 'add', '-A']);
  run(['git', '-c', 'user.name=Bench', '-c', 'user.email=bench@example.com', 'commit', '-qm', 'Assets']);
  const head = run(['git', 'rev-parse', 'HEAD']).trim();
  const cases = {
    'node -e 0': [[process.execPath, '-e', '0']],
    'pre-commit': [['.git/hooks/pre-commit']],
    'pre-push': [['.git/hooks/pre-push', 'origin'], `refs/heads/main ${head} refs/heads/main ${head}\n`],
    'post-checkout': [['.git/hooks/post-checkout', head, head, '1']],
  };
  const times = Object.values(cases).map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, [command, input]] of Object.values(cases).entries()) {
      const start = performance.now();
      run(command, input);
      times[index].push(performance.now() - start);
    }
  }
  const medians = times.map((each) => each.toSorted((a, b) => a - b)[ROUNDS >> 1]);
  console.log('| Command | Time | Ratio |\n| --- | --: | --: |');
  for (const [index, name] of Object.keys(cases).entries()) {
    console.log(
      `| \`${name}\` | ${medians[index].toFixed(0)} ms | ${(medians[index] / medians[0]).toFixed(2)} |`,
    );
  }
} finally {
  rmSync(top, { recursive: true, force: true });
}
