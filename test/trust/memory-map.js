import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { hasProgram } from '../support/world.js';

/** Maps a file, and gives a function that writes one byte to it. */
export function mapFile(file) {
  const script = `import mmap, sys
f = open(sys.argv[1], 'r+b'); m = mmap.mmap(f.fileno(), 0)
for line in sys.stdin: m[0] = ord(line[0]); print(flush=True)`;
  const child = spawn('python3', ['-c', script, file]);
  onTestFinished(() => child.kill());
  return (letter) => (child.stdin.write(`${letter}\n`), once(child.stdout, 'data'));
}

export const canMap = process.platform === 'linux' && hasProgram('python3');
