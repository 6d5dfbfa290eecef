import type { Command } from 'commander';

/** The options of a git command whose value may be the next argument: short ones by letter, and long ones. */
export interface Valued {
  short: string;
  long: string;
}

/** Lets a command take options that it does not know, and gives a function that parts them from its operands. */
export function passOnToGit(
  command: Command,
  { short, long }: Valued,
): () => { operands: string[]; gitArguments: string[] } {
  command.allowUnknownOption();
  const takesNext = new RegExp(`^(-[^-${short}]*[${short}]|--(${long.replaceAll(' ', '|')}))$`);
  return () => {
    const typed = process.argv.includes('--') ? process.argv.length - 1 - process.argv.indexOf('--') : 0;
    const args = command.args.slice(0, command.args.length - typed);
    const [operands, gitArguments]: [string[], string[]] = [[], []];
    for (let argument; (argument = args.shift()) !== undefined;) {
      if (argument === '--') continue;
      if (!argument.startsWith('-')) operands.push(argument);
      else gitArguments.push(argument, ...(takesNext.test(argument) ? args.splice(0, 1) : []));
    }
    if (command.opts().quiet) gitArguments.push('--quiet');
    return { operands: [...operands, ...command.args.slice(command.args.length - typed)], gitArguments };
  };
}
