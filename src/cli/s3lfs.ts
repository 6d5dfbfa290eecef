#!/usr/bin/env node
import { readFileSync } from 'node:fs';

const args = process.argv.slice(2);
const [command, name = '', ...rest] = args;

if (command === 'hook' && !name.startsWith('-')) {
  const { isIdle } = await import('../repository/hooks/idle.js');
  const input = name === 'pre-push' ? readFileSync(0, 'utf8') : '';
  const call = { name, args: rest, input, gitPid: process.env.S3LFS_GIT_PID };
  if (!(await isIdle(call).catch(() => false))) {
    const { runHook } = await import('./hook.js');
    process.exitCode = await runHook(call);
  }
} else {
  const { main } = await import('./program.js');
  const code = await main(args);
  if (code !== 0) process.exitCode = code;
}
