// Takes guards out, one at a time and in a copy of the project, to show that the simulation misses each.
//
//   node test/simulation/teeth.js [NAME...]
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { GUARDS } from './guards.js';

const project = fileURLToPath(new URL('../..', import.meta.url));
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GUARDS);
for (const name of names) {
  const [file, guard, without] = GUARDS[name];
  const copy = mkdtempSync(join(tmpdir(), 's3lfs-teeth-'));
  try {
    for (const part of ['src', 'test', 'hooks', 'scripts', 'package.json', 'vitest.config.js'])
      cpSync(join(project, part), join(copy, part), { recursive: true });
    symlinkSync(join(project, 'node_modules'), join(copy, 'node_modules'));
    const text = readFileSync(join(copy, file), 'utf8');
    writeFileSync(
      join(copy, file),
      text.replace(guard, () => without),
    );
    const env = {
      SEEDS: name.startsWith('lfs-') ? '4,8,12,16,20,24,40' : '1-32',
      SHRINK_MINUTES: '0',
      ...process.env,
      NO_COLOR: '1',
    };
    const { stdout, stderr } = spawnSync('npx', ['vitest', 'run', 'simulation', '--bail=1'], {
      cwd: copy,
      env,
      encoding: 'utf8',
    });
    const [, seed, complaint] =
      /FAIL .* seed (\d+)[^]*?(?:Got \w*[eE]rror|Caused by): (.*)/.exec(stdout + stderr) ?? [];
    console.log(`${name}: ${seed ? `seed ${seed}: ${complaint}` : 'not missed'}`);
    if (!seed) process.exitCode = 1;
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}
