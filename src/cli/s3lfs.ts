#!/usr/bin/env node
// Built on its own, as CommonJS, which starts faster than a module: hooks mostly end here.
import { readFileSync } from 'node:fs';
import { isIdle } from '../hooks/idle.js';
import { giveCredential } from './lfs-credential.js';

async function start(args: string[]): Promise<number> {
  const [command, name = '', ...rest] = args;
  if (command === 'lfs-credential') {
    process.stdout.write(await giveCredential(readFileSync(0, 'utf8'), process.argv[1] ?? ''));
    return 0;
  }
  if (command !== 'hook') return (await import('./program.js')).main(args);
  const input = name === 'pre-push' ? readFileSync(0, 'utf8') : '';
  const call = { name, args: rest, input, gitPid: process.env.S3LFS_GIT_PID };
  return (await isIdle(call).catch(() => false)) ? 0 : (await import('./hook.js')).runHook(call);
}

void start(process.argv.slice(2)).then((code) => {
  if (code !== 0) process.exitCode = code;
});
