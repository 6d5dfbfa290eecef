import { Command, CommanderError } from 'commander';
import { Cli } from './cli.js';
import { addCheckout } from './commands/assets/checkout.js';
import { addGet } from './commands/assets/get.js';
import { addLs } from './commands/assets/ls.js';
import { addMv } from './commands/assets/mv.js';
import { addPush } from './commands/assets/push.js';
import { addRemove } from './commands/assets/remove.js';
import { addStatus } from './commands/assets/status.js';
import { addSync } from './commands/assets/sync.js';
import { addTrack } from './commands/assets/track.js';
import { addBrowse } from './commands/browse.js';
import { addMigrate, addShard, addUpgrade } from './commands/convert/convert.js';
import { addMigrateFromLfs } from './commands/convert/migrate-from-lfs.js';
import { addCat, addDiff, addLog } from './commands/history.js';
import { addLfs } from './commands/lfs.js';
import { addLocks } from './commands/locks.js';
import { addClone } from './commands/setup/clone.js';
import { addCompletion } from './commands/setup/completion.js';
import { addInit } from './commands/setup/init.js';
import { addInstall } from './commands/setup/install.js';
import { addCleanup } from './commands/upkeep/cleanup.js';
import { addCopy } from './commands/upkeep/copy.js';
import { addCache, addEvict, addSparse } from './commands/upkeep/disk.js';
import { addDoctor } from './commands/upkeep/doctor.js';
import { addPurge } from './commands/upkeep/purge.js';
import { addUsage } from './commands/upkeep/usage.js';
import { addVerify } from './commands/upkeep/verify.js';
import { addAdd, addCommit } from './commands/work/commit.js';
import { addPull } from './commands/work/pull.js';
import { addStash } from './commands/work/stash.js';
import { addRestore, addRm } from './commands/work/undo.js';
import { printable } from './printable.js';
import { EXIT } from './run-command.js';
import { addS3 } from './s3/s3.js';

declare const VERSION: string;

const GROUPS = {
  'Set up:': [addInit, addInstall, addClone, addCompletion],
  "A day's work:": [addStatus, addCommit, addAdd, addRestore, addRm, addMv, addStash, addPull],
  'Work with assets:': [addTrack, addCheckout, addLs, addRemove, addSync, addPush],
  'Take turns on a file:': [addLocks],
  'Look at history:': [addLog, addDiff, addCat, addGet, addBrowse],
  'Save disk space:': [addSparse, addEvict, addCache],
  'Look after the bucket:': [addVerify, addUsage, addCleanup, addPurge, addCopy, addDoctor, addS3],
  'Stay on Git LFS:': [addLfs],
  'Convert:': [addMigrateFromLfs, addUpgrade, addShard, addMigrate],
};

const HELP = `
Examples:
  s3lfs init my-bucket my-project     store this repository's assets in a bucket
  s3lfs track art/ '**/*.psd'         upload files and record them in the manifest
  s3lfs install                       let git commit, push, pull and switch do the rest
  s3lfs commit -m MESSAGE PATH        commit just these files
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
