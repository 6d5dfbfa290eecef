#!/usr/bin/env node
import { isAbsolute } from 'node:path';
import { parentOfShell } from '../support/processes.js';
// Built on its own, as CommonJS, which starts faster than a module: hooks mostly end here.
import { readFileSync } from 'node:fs';
import { isIdle } from '../hooks/idle.js';
import { loadPrecompiled } from '../support/precompiled.js';
import type * as hook from './hook.js';
import { giveCredential } from './lfs-credential.js';
import type * as program from './program.js';

async function start(args: string[]): Promise<number> {
  const [command, name = '', ...rest] = args;
  if (command === 'lfs-credential') {
    process.stdout.write(await giveCredential(readFileSync(0, 'utf8'), __filename));
    return 0;
  }
  if (command !== 'hook') {
    allowClosedPipes();
    return (loadPrecompiled(__dirname, 'program.js') as typeof program).main(args);
  }
  const input = name === 'pre-push' ? readFileSync(0, 'utf8') : '';
  const call = { name, args: rest, input, gitPid: parentOfShell(process.env.S3LFS_GIT_PID) };
  if (await isIdle(call).catch(() => false)) return 0;
  allowClosedPipes();
  return (loadPrecompiled(__dirname, 'hook.js') as typeof hook).runHook(call);
}

// A reader that has seen enough, such as `head`, closes the pipe. That is no error.
function allowClosedPipes(): void {
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code !== 'EPIPE') process.exitCode = 1;
    });
  }
}

/** Git's config names Node and then the command. A single executable is both, and another build may have taken its place. */
const isNamedTwice =
  isAbsolute(process.argv[2] ?? '') &&
  /^(hook|merge-driver|lfs-(agent|credential|mend|server))$/.test(process.argv[3] ?? '');

void start(process.argv.slice(isNamedTwice ? 3 : 2)).then((code) => {
  if (code !== 0) process.exitCode = code;
});
