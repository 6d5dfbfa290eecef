import { join } from 'node:path';
import { Git } from '../git/git.js';
import { listIfExists, remove, writeAtomically } from '../support/files.js';
import { isRunning } from '../support/processes.js';
import { cloneFile } from './files.js';

let runs = 0;

/** Runs `work`, which stores content before any entry names it. Meanwhile, nothing may be freed for having no name. */
export async function whileRecording<T>(git: Git, work: () => Promise<T>): Promise<T> {
  const marker = join(cloneFile(git, 'recording'), `${process.pid}-${runs++}`);
  writeAtomically(marker, '');
  try {
    return await work();
  } finally {
    remove(marker);
  }
}

export function isRecording(git: Git): boolean {
  return listIfExists(cloneFile(git, 'recording')).some((name) => {
    if (isRunning(parseInt(name))) return true;
    if (/^\d/.test(name)) remove(join(cloneFile(git, 'recording'), name));
    return false;
  });
}
