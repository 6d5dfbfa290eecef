#!/usr/bin/env node
// A reader that has seen enough, such as `head`, closes the pipe. That is no error.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') process.exitCode = 1;
  });
}

const { main } = await import('./program.js');
const code = await main(process.argv.slice(2));
if (code !== 0) process.exitCode = code;
