import { basename, dirname } from 'node:path';
import { withLock } from '../../support/lock.js';
import { openToGroup } from '../../support/sharing.js';
import type { Context } from './context.js';
import { emitNote } from './events.js';

/** Runs `work` once no other command holds the file `lock`, however long `work` takes. */
export function withCommandLock<T>(
  context: Pick<Context, 'git' | 'signal' | 'onEvent'>,
  lock: string,
  work: () => T | Promise<T>,
): Promise<T> {
  const [folder, name] = [dirname(lock), basename(lock)];
  if (context.git.isShared) openToGroup(folder);
  const onWait = () => emitNote(context, 'waiting for another s3lfs command in this clone');
  return withLock(folder, work, { name, signal: context.signal, onWait, isOptional: true });
}
