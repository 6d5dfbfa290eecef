import { join } from 'node:path';
import { systemCode } from '../support/errors.js';
import { listIfExists, remove, writeAtomically } from '../support/files.js';

let runs = 0;

/** Runs `work`, which stores content before any entry names it. Meanwhile, nothing may be freed for having no name. */
export async function whileRecording<T>(folder: string, work: () => Promise<T>): Promise<T> {
  const marker = join(folder, 'recording', `${process.pid}-${runs++}`);
  writeAtomically(marker, '');
  try {
    return await work();
  } finally {
    remove(marker);
  }
}

export function isRecording(folder: string): boolean {
  return listIfExists(join(folder, 'recording')).some((name) => {
    if (isRunning(parseInt(name))) return true;
    if (/^\d/.test(name)) remove(join(folder, 'recording', name));
    return false;
  });
}

export function isRunning(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) === 'EPERM';
  }
}
