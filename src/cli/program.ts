import { Command, CommanderError } from 'commander';
import { addCheckout } from './commands/checkout.js';
import { addInit } from './commands/init.js';
import { addLs } from './commands/ls.js';
import { addRemove } from './commands/remove.js';
import { addStatus } from './commands/status.js';
import { addTrack } from './commands/track.js';
import { addClone } from './commands/clone.js';
import { addCache, addEvict, addSparse } from './commands/disk.js';
import { addCat, addDiff, addLog } from './commands/history.js';
import { addInstall } from './commands/install.js';
import { addMv } from './commands/mv.js';
import { addPush } from './commands/push.js';
import { addSync } from './commands/sync.js';
import { Cli } from './cli.js';
import { EXIT } from './run-command.js';
import { printable } from './printable.js';
import { addMigrate, addShard, addUpgrade } from './commands/convert.js';
import { addLfs } from './commands/lfs.js';
import { addCleanup } from './commands/cleanup.js';
import { addCompletion } from './commands/completion.js';
import { addDoctor } from './commands/doctor.js';
import { addLocks } from './commands/locks.js';
import { addUsage } from './commands/usage.js';
import { addS3 } from './s3/s3.js';
import { addVerify } from './commands/verify.js';

declare const VERSION: string;

const GROUPS = {
  'Set up:': [addInit, addInstall, addClone, addCompletion],
  'Work with assets:': [addTrack, addCheckout, addStatus, addLs, addMv, addRemove, addSync, addPush],
  'Take turns on a file:': [addLocks],
  'Look at history:': [addLog, addDiff, addCat],
  'Save disk space:': [addSparse, addEvict, addCache],
  'Look after the bucket:': [addVerify, addUsage, addCleanup, addDoctor, addS3],
  'Convert:': [addLfs, addUpgrade, addShard, addMigrate],
};

const HELP = `
Examples:
  s3lfs init my-bucket my-project     store this repository's assets in a bucket
  s3lfs track art/ '**/*.psd'         upload files and record them in the manifest
  s3lfs install                       let git commit, push, pull and switch do the rest
  s3lfs clone URL                     clone a repository with its assets

Exit codes: 0 done, 1 some or all of it failed, 2 bad arguments or files, 130 interrupted.
Run \`s3lfs COMMAND --help\` for a command's options.`;

/** Runs a command line and gives its exit code. */
export async function main(args: string[]): Promise<number> {
  const program = new Command('s3lfs')
    .description('Version control for large files in git, stored in any S3-compatible bucket.')
    .version(VERSION)
    .addHelpText('after', HELP)
    .showHelpAfterError('hint: add --help to see the usage; put -- before a path that starts with a dash')
    .configureOutput({ outputError: (text, write) => write(text.split('\n').map(printable).join('\n')) })
    .helpCommand(false)
    .exitOverride();
  const cli = new Cli(program);
  for (const [heading, commands] of Object.entries(GROUPS)) {
    program.commandsGroup(heading);
    for (const add of commands) add(cli);
  }
  try {
    await program.parseAsync(args, { from: 'user' });
    return cli.outcome.exitCode;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    return error.exitCode === 0 ? EXIT.done : EXIT.badInput;
  }
}
