import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { splitNul } from '../nul.js';

/**
 * What the user wants of the git command whose hook is running: to `stash` edits, to `discard` all changes, or
 * something `other`. An `inner` one is a step of another. Git does not tell its hooks, so this reads its command line,
 * which on Windows stays `unknown`.
 */
export type Intent = 'stash' | 'discard' | 'other' | 'inner' | 'unknown';

/** A hook manager puts a few processes between git and its hook. */
const MAX_ANCESTORS = 10;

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

/** The git that runs the hook and those that started it, each from its verb on. */
function runningGits(): string[][] {
  const commands: string[][] = [];
  for (let pid = process.ppid, depth = 0; pid > 1 && depth < MAX_ANCESTORS; depth++) {
    const { parent = 0, args: [program = '', ...args] = [] } = describeProcess(pid) ?? {};
    const verb = args.findIndex(
      (each, index) => !each.startsWith('-') && !/^-[cC]$/.test(args[index - 1] ?? ''),
    );
    if (basename(program) === 'git') commands.push(args.slice(verb));
    else if (commands.length > 0) break;
    pid = parent;
  }
  return commands;
}

function describeProcess(pid: number): { parent: number; args: string[] } | undefined {
  try {
    if (process.platform === 'win32') return undefined;
    if (process.platform === 'linux') {
      const read = (name: string) => readFileSync(`/proc/${pid}/${name}`, 'utf8');
      return { parent: Number(/^PPid:\s*(\d+)/m.exec(read('status'))?.[1]), args: splitNul(read('cmdline')) };
    }
    const line = execFileSync('ps', ['-o', 'ppid=', '-o', 'args=', '-p', String(pid)], { encoding: 'utf8' });
    const [parent, ...args] = line.trim().split(/\s+/);
    return { parent: Number(parent), args };
  } catch {
    return undefined;
  }
}

/** Holds the root of the work tree in which s3lfs runs git, and does the work of the hooks itself. */
export const IN_CHARGE = 'S3LFS_IN_CHARGE';

export function isS3lfsInCharge(root: string): boolean {
  return process.env[IN_CHARGE] === root;
}
