import type { Command } from 'commander';
import { Cli } from './cli.js';

/** The commands of the first screen. The rest are under `help --all`. */
const FIRST_SCREEN = `Usage: s3lfs COMMAND [OPTIONS]

Version control for large files in git, stored in any S3-compatible bucket.

Start:
  init BUCKET PREFIX   set a repository up; --preset unity|unreal|godot|blender|ml
  clone URL            get a repository with its files; --only PATH for a part

Each day, for files of any size:
  app                  do all of this in a browser, with pictures
  pull                 get the team's work
  status               see what is changed, not pushed, out of date or locked
  lock PATH            take your turn on a file; a push passes it on
  commit -a -m TEXT    commit every change, or name paths in place of -a
                       (then send it with \`git push\`)

Now and then:
  add PATH             pick files for the next commit
  restore PATH         discard a change, or get a deleted file back
  mv FROM TO           move a file or a folder
  rm PATH              delete a file or a folder
  log [PATH]           list the versions of a file, or the changes in a folder
  locks                see who has locked what; \`unlock PATH\` gives one back

Examples:
  s3lfs init my-bucket game --preset unity
  s3lfs commit -m "Paint the hero" Assets/hero.psd

\`s3lfs help --all\` lists every command, and \`s3lfs COMMAND --help\` explains one.
`;

const AFTER_ALL = `
Exit codes: 0 done, 1 some or all of it failed, 2 bad arguments or files, 130 interrupted.
Run \`s3lfs COMMAND --help\` for a command's options and examples.
`;

export function addHelp({ program }: Cli): void {
  const listAll = program.helpInformation.bind(program);
  program.helpInformation = () => FIRST_SCREEN;
  program
    .command('help [command...]')
    .description('explain a command, or with --all, list every one')
    .option('-a, --all', 'list every command')
    .action((words: string[], { all }: { all?: boolean }) => {
      if (all && words.length === 0) return void process.stdout.write(listAll() + AFTER_ALL);
      const command = words.reduce<Command | undefined>(
        (outer, word) => outer?.commands.find((each) => each.name() === word),
        program,
      );
      if (command) command.outputHelp();
      else program.error(`error: unknown command '${words.join(' ')}'`);
    });
}
