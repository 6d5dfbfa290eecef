import { join } from 'node:path';
import { listIfExists, remove, writeAtomically } from '../support/files.js';
import { isRunning } from '../support/processes.js';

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
