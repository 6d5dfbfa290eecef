import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { S3lfsError } from '../support/errors.js';
import { gitError } from './git.js';
import { IN_CHARGE } from './hooks/intent.js';

export interface GitOptions {
  /** Further arguments for git's command of the same name. */
  gitArguments?: string[];
  /** Lets git use this process's terminal, for an editor, passwords and its own messages, which go to stderr. */
  interactive?: boolean;
}

/** Runs a git command that the user has asked for, in `cwd`, and gives what it printed. `root` is the work tree whose hooks have nothing to do. */
export async function runForUser(
  args: string[],
  options: { cwd?: string; root?: string; interactive?: boolean; env?: NodeJS.ProcessEnv },
): Promise<string> {
  const { cwd, root, interactive, env } = options;
  const child = spawn('git', args, {
    cwd,
    env: { ...process.env, [IN_CHARGE]: root, ...env },
    stdio: interactive ? ['inherit', 2, 2] : ['ignore', 'pipe', 'pipe'],
    windowsHide: !interactive,
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream?.on('data', (text: Buffer) => (output += text.toString()));
  const ended: unknown[] = await once(child, 'close').catch((error: unknown) => {
    throw gitError(args, String(error));
  });
  if (ended[0] === 0) return output;
  if (!interactive) throw gitError(args, output);
  throw new S3lfsError('git', `git ${args[0] ?? ''} failed`, { hint: "see git's message above" });
}

export function messageOption(message: string | undefined): string[] {
  return message === undefined ? [] : [`--message=${message}`];
}
