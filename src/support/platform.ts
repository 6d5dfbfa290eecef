import { accessSync, closeSync, constants, openSync, renameSync, unlinkSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { delimiter, isAbsolute, join } from 'node:path';
import { ifPossible, systemCode } from './errors.js';

// What differs between Linux, macOS and Windows. Whether names ignore letter case or Unicode form is git's to say.
interface Platform {
  /** Whether files have an executable bit, and rights for a group. */
  hasModes: boolean;
  /** Whether git's index has the time of a file's last change, which no program can set back. */
  gitSeesChangeTime: boolean;
  /** Whether a file that another program has open cannot be renamed, replaced or deleted. */
  holdsFiles: boolean;
  /** Whether a child can be given a session of its own, with no terminal, and be stopped with all that it has started. */
  hasProcessGroups: boolean;
  /** The paths that cannot be a file's, or would be another's. */
  refusedPaths?: RegExp;
  /** Where a process's parent and arguments are found. Without it, a shell's process ids are not the system's. */
  processList?: '/proc' | 'ps';
  /** What `sync` can flush. */
  sync?: 'chosen file systems' | 'all but the drives';
  /** How a file is opened to be flushed. */
  flushMode: 'r' | 'r+';
  /** What a program's file may add to its name. */
  programSuffixes: string[];
  /** The command that shows an address in the user's browser. */
  opener: [string, ...string[]];
}

const UNIX: Platform = {
  hasModes: true,
  gitSeesChangeTime: true,
  holdsFiles: false,
  hasProcessGroups: true,
  processList: 'ps',
  sync: 'all but the drives',
  flushMode: 'r',
  programSuffixes: [''],
  opener: ['xdg-open'],
};

const OTHERS: Partial<Record<NodeJS.Platform, Platform>> = {
  linux: { ...UNIX, processList: '/proc', sync: 'chosen file systems' },
  darwin: { ...UNIX, opener: ['open'] },
  win32: {
    hasModes: false,
    gitSeesChangeTime: false,
    holdsFiles: true,
    hasProcessGroups: false,
    refusedPaths: /[<>:"|?*\\\p{Cc}]|[. ](\/|$)|(^|\/)(con|prn|aux|nul|com\d|lpt\d)(\.|\/|$)/iu,
    flushMode: 'r+',
    programSuffixes: ['', '.exe', '.cmd'],
    opener: ['rundll32', 'url.dll,FileProtocolHandler'],
  },
};

export const platform = OTHERS[process.platform] ?? UNIX;

/** Names the Node that can use a piece of bytecode. */
export const RUNTIME = `${process.version}-${process.platform}-${process.arch}`;

const PATIENCE_MS = 2000;
const LEAST_PATIENCE_MS = 50;
let patienceMs = PATIENCE_MS;

/**
 * Repeats `action` while a virus scanner or an indexer holds its file. Each wait in vain halves the next, since an
 * editor may have a thousand files open for good.
 */
export function retryWhileBusy<T>(action: () => T, refusals = ['EBUSY']): T {
  if (!platform.holdsFiles) return action();
  for (let waitedMs = 0; ;) {
    try {
      const result = action();
      if (waitedMs > 0) patienceMs = PATIENCE_MS;
      return result;
    } catch (error) {
      if (!refusals.includes(systemCode(error) ?? '')) throw error;
      if (waitedMs >= patienceMs) {
        patienceMs = Math.max(LEAST_PATIENCE_MS, patienceMs / 2);
        throw error;
      }
      const stepMs = Math.min(100, 5 + waitedMs);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, stepMs);
      waitedMs += stepMs;
    }
  }
}

export function openFile(file: string, flags: string | number): number {
  return retryWhileBusy(() => openSync(file, flags));
}

export async function openToRead(file: string): Promise<FileHandle> {
  if (platform.holdsFiles) closeSync(openFile(file, 'r'));
  return open(file);
}

const HELD = ['EBUSY', 'EPERM', 'EACCES'];

export function renameFile(from: string, to: string): void {
  retryWhileBusy(() => renameSync(from, to), HELD);
}

export function unlinkFile(file: string): void {
  retryWhileBusy(() => unlinkSync(file), HELD);
}

/** The first folder on PATH that has the program. */
export function folderOnPath(program: string): string | undefined {
  const runs = (file: string) => ifPossible(() => (accessSync(file, constants.X_OK), true));
  return process.env.PATH?.split(delimiter).find(
    (folder) =>
      isAbsolute(folder) && platform.programSuffixes.some((suffix) => runs(join(folder, program + suffix))),
  );
}
