import { ancestors } from '../../support/processes.js';

/**
 * What the user wants of the git command whose hook is running: to `stash` edits, to `discard` all changes, or
 * something `other`. An `inner` one is a step of another. Git does not tell its hooks, so this reads its command line,
 * which on Windows stays `unknown`.
 */
export type Intent = 'stash' | 'discard' | 'other' | 'inner' | 'unknown';

export function intentOfGit(): Intent {
  const [command, ...callers] = runningGits();
  if (!command) return 'unknown';
  const [verb = '', ...args] = command;
  if (callers.some(([outer = '']) => /^(stash|rebase|merge|am)$/.test(outer))) return 'inner';
  if (verb === 'stash') return /^(push$|save$|-|$)/.test(args[0] ?? '') ? 'stash' : 'other';
  const isForced = args.some((each) => /^(-[qd]*f[qdbBcC]*|--force|--discard-changes|--hard)$/.test(each));
  const isWhole =
    args.includes('.') && !process.env.GIT_PREFIX && !args.some((each) => /^(-S|--staged)$/.test(each));
  return /^(reset|checkout|switch|restore)$/.test(verb) && (isForced || (isWhole && verb !== 'reset'))
    ? 'discard'
    : 'other';
}

/** What the git whose hook is running was given after its verb, where that can be seen. */
export function argumentsOfGit(): string[] {
  return runningGits()[0]?.slice(1) ?? [];
}

/** The git that runs the hook and those that started it, each from its verb on. */
function runningGits(): string[][] {
  const commands: string[][] = [];
  for (const { program, args } of ancestors()) {
    const verb = args.findIndex(
      (each, index) => !each.startsWith('-') && !/^-[cC]$/.test(args[index - 1] ?? ''),
    );
    if (program === 'git') commands.push(args.slice(verb));
    else if (commands.length > 0) break;
  }
  return commands;
}

/** Holds the root of the work tree in which s3lfs runs git, and does the work of the hooks itself. */
export const IN_CHARGE = 'S3LFS_IN_CHARGE';

export function isS3lfsInCharge(root: string): boolean {
  return process.env[IN_CHARGE] === root;
}
