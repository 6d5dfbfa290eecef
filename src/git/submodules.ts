import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathsOf } from '../support/collections.js';
import type { Git } from './git.js';
import { listIndex, SUBMODULE_MODE } from './index-files.js';

/** The paths of the submodules that are checked out. */
export async function listSubmodules(git: Git): Promise<string[]> {
  if (!existsSync(join(git.root, '.gitmodules'))) return [];
  const links = pathsOf((await listIndex(git)).filter(({ mode }) => mode === SUBMODULE_MODE));
  return [...new Set(links)].filter((path) => existsSync(join(git.root, path, '.git')));
}
