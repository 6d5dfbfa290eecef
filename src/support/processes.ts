import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { systemCode } from './errors.js';
import { platform } from './platform.js';

/** A hook manager puts a few processes between git and its hook. */
const MAX_ANCESTORS = 10;

/** The processes that started this one, nearest first. On Windows, none are known. */
export function* ancestors(): Generator<{ pid: number; program: string; args: string[] }> {
  for (let pid = process.ppid, depth = 0; pid > 1 && depth < MAX_ANCESTORS; depth++) {
    const { parent = 0, args: [program = '', ...args] = [] } = describeProcess(pid) ?? {};
    yield { pid, program: basename(program), args };
    pid = parent;
  }
}

function describeProcess(pid: number): { parent: number; args: string[] } | undefined {
  try {
    if (platform.processList === undefined) return undefined;
    if (platform.processList === '/proc') {
      const read = (name: string) => readFileSync(`/proc/${pid}/${name}`, 'utf8');
      return {
        parent: Number(/^PPid:\s*(\d+)/m.exec(read('status'))?.[1]),
        args: read('cmdline').split('\0').slice(0, -1),
      };
    }
    const line = execFileSync('ps', ['-o', 'ppid=', '-o', 'args=', '-p', String(pid)], { encoding: 'utf8' });
    const [parent, ...args] = line.trim().split(/\s+/);
    return { parent: Number(parent), args };
  } catch {
    return undefined;
  }
}

export function isRunning(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) === 'EPERM';
  }
}

/** The process that a shell gave as its `$PPID`. Git for Windows' shell gives 1 for any program but its own. */
export function parentOfShell(ppid: string | undefined): string | undefined {
  return platform.processList === undefined || ppid === '1' ? undefined : ppid;
}
