import { existsSync } from 'node:fs';
import { remove, writeAtomically } from '../support/files.js';
import { cloneFile } from './files.js';

// A clone that was made with --no-checkout gets no large file until it is asked to.

type Clone = { commonDir: string };

export function hasDeclined(git: Clone): boolean {
  return existsSync(cloneFile(git, 'declined'));
}

export function setDeclined(git: Clone, isDeclined: boolean): void {
  if (isDeclined) writeAtomically(cloneFile(git, 'declined'), '');
  else if (hasDeclined(git)) remove(cloneFile(git, 'declined'));
}
