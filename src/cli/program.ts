import { Command, CommanderError } from 'commander';
import { withoutPrivateKeys } from '../support/age.js';
import { Cli } from './cli.js';
import { addAssets } from './commands/assets.js';
import { addApp, addBrowse } from './commands/browse.js';
import { addCleanup } from './commands/cleanup.js';
import { addClone } from './commands/clone.js';
import { addCompletion } from './commands/completion.js';
import { addConvert } from './commands/convert.js';
import { addDisk } from './commands/disk.js';
import { addHistory } from './commands/history.js';
import { addKeys } from './commands/keys.js';
import { addLfs } from './commands/lfs.js';
import { addLocks } from './commands/locks.js';
import { addMigrateFromDvc } from './commands/migrate-from-dvc.js';
import { addMigrateFromLfs } from './commands/migrate-from-lfs.js';
import { addPurge } from './commands/purge.js';
import { addServe } from './commands/serve.js';
import { addSetup } from './commands/setup.js';
import { addStash } from './commands/stash.js';
import { addStatus } from './commands/status.js';
import { addUpkeep } from './commands/upkeep.js';
import { addWork } from './commands/work.js';
import { addHelp } from './help.js';
import { printable } from './printable.js';
import { EXIT } from './run-command.js';
import { addS3 } from './s3/s3.js';

declare const VERSION: string;

const GROUPS = {
  'Set up:': [addSetup, addClone, addCompletion, addHelp],
  "A day's work:": [addApp, addStatus, addWork, addStash],
  'Work with assets:': [addAssets],
  'Take turns on a file:': [addLocks],
  'Look at history:': [addHistory, addBrowse, addServe],
  'Save disk space:': [addDisk],
  'Look after the bucket:': [addUpkeep, addCleanup, addPurge, addKeys, addS3],
  'Stay on Git LFS:': [addLfs],
  'Convert:': [addMigrateFromLfs, addMigrateFromDvc, addConvert],
};

/** Runs a command line and gives its exit code. */
export async function main(args: string[]): Promise<number> {
  const program = new Command('s3lfs')
    .description('Version control for large files in git, stored in any S3-compatible bucket.')
    .version(VERSION)

    .showHelpAfterError(
      'hint: add --help to see the usage, or run `s3lfs help --all`; put -- before a path that starts with a dash',
    )
    .configureOutput({
      outputError: (text, write) => write(withoutPrivateKeys(text).split('\n').map(printable).join('\n')),
    })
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
