import { realpathSync } from 'node:fs';
import { Git } from '../../git/git.js';
import type { Settings } from '../settings/settings.js';
import type { Others } from '../settings/store-moves.js';
import type { RepositoryEvent } from './events.js';
export interface RepositoryOptions {
  /** These settings beat every other source of settings, as flags do. */
  settings?: Settings;
  onEvent?: (event: RepositoryEvent) => void;
  /** Stops a running operation, which keeps what it has finished and fails with the code `interrupted`. */
  signal?: AbortSignal;
}

export interface Context extends RepositoryOptions {
  git: Git;
  /** The folder that relative paths start from. */
  cwd: string;
  /** The repository that has the settings and the history, if the files go elsewhere. */
  origin?: Git;
  /** Set for what teammates will read, where a move of the store that only this clone knows does not count. */
  forOthers?: Others;
}

export async function openContext(
  folder: string,
  options: RepositoryOptions,
  mayBeBare = false,
): Promise<Context> {
  const cwd = realpathSync.native(folder);
  return { ...options, cwd, git: await Git.open(cwd, { mayBeBare }) };
}
