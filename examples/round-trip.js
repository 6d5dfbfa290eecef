// Tracks a file, edits it, tracks it again, and gets it back in a fresh clone. A folder is the store.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const cli = fileURLToPath(new URL('../dist/s3lfs.cjs', import.meta.url));
const top = mkdtempSync(join(tmpdir(), 's3lfs-demo-'));

function s3lfs(folder, ...args) {
  console.log(`\n$ s3lfs ${args.join(' ')}`);
  execFileSync(process.execPath, [cli, ...args], { cwd: join(top, folder), stdio: 'inherit' });
}

function git(folder, ...args) {
  const settings = ['user.name=Demo', 'user.email=demo@example.com', 'commit.gpgSign=false'];
  execFileSync('git', [...settings.flatMap((setting) => ['-c', setting]), ...args], {
    cwd: join(top, folder),
    stdio: 'pipe',
  });
}

try {
  git('.', 'init', 'game');
  s3lfs('game', 'init', '../store', 'game');
  const original = randomBytes(64 * 2 ** 20);
  writeFileSync(join(top, 'game/level.bin'), original);
  s3lfs('game', 'track', 'level.bin');

  console.log('\nInserting a few bytes in the middle of level.bin');
  const middle = original.length / 2;
  const edited = Buffer.concat([
    original.subarray(0, middle),
    Buffer.from('a small edit'),
    original.subarray(middle),
  ]);
  writeFileSync(join(top, 'game/level.bin'), edited);
  s3lfs('game', 'track', '--modified');

  console.log('\nCommitting the manifest, and cloning');
  git('game', 'add', '--all');
  git('game', 'commit', '-m', 'Add the level');
  git('.', 'clone', 'game', 'clone');
  s3lfs('clone', 'checkout', '--all');
  if (!readFileSync(join(top, 'clone/level.bin')).equals(edited)) throw new Error('the clone differs');
  console.log('\nThe clone has the edited file, byte for byte.');
} finally {
  rmSync(top, { recursive: true, force: true });
}
