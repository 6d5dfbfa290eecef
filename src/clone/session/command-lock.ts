import { join } from 'node:path';
import { withLock } from '../../support/lock.js';
import { openToGroup } from '../../support/sharing.js';
import type { Context } from './session.js';

/** Runs `work` once no other command holds the lock `name` in s3lfs's part of `gitFolder`, however long `work` takes. */
export function withCommandLock<T>(
  { git, signal, onEvent }: Pick<Context, 'git' | 'signal' | 'onEvent'>,
  gitFolder: string,
  name: string,
  work: () => T | Promise<T>,
): Promise<T> {
  const folder = join(gitFolder, 's3lfs');
  if (git.isShared) openToGroup(folder);
  const onWait = () =>
    onEvent?.({ type: 'note', message: 'waiting for another s3lfs command in this clone' });
  return withLock(folder, work, { name, signal, onWait, isOptional: true });
}
