import { join } from 'node:path';
import { commitsAmong } from '../../git/commits.js';
import type { Entry } from '../../manifest/entry.js';
import { revisionsOf } from '../../manifest/history.js';
import { entriesInIndex } from '../../manifest/stored-files.js';
import { getOrSet } from '../../support/collections.js';
import { lstatIfExists } from '../../support/files.js';
import { DAY_MS } from '../../support/units.js';
import type { Session } from '../session/session.js';

/**
 * The paths of each snapshot that a push may come to send: those that `entries`, the index, or a commit of a branch or
 * tag names. Others, as of a stash or an amended commit, are only kept.
 */
export async function findPending(
  { git, snapshots }: Session,
  entries: Map<string, Entry>,
): Promise<Map<string, string[]>> {
  const all = snapshots.list();
  const pending = new Map<string, string[]>();
  const isDone = () => pending.size === all.size;
  const see = (path: string, entry?: Entry) => {
    if (entry && all.has(entry.sha256)) getOrSet(pending, entry.sha256, () => []).push(path);
  };
  if (isDone()) return pending;
  for (const [path, entry] of entries) see(path, entry);
  if (!isDone()) for (const [path, entry] of await entriesInIndex(git)) see(path, entry);

  const [oldest = ''] = all.keys();
  const taken = Number(lstatIfExists(join(snapshots.folder, oldest))?.mtimeMs ?? 0);
  const local = [
    ...(isDone() ? [] : await commitsAmong(git, ['HEAD'])),
    '--branches',
    '--tags',
    '--not',
    '--remotes',
  ];
  // A push with --no-verify publishes commits without their content.
  for (const range of [local, ['--remotes', `--since=${new Date(taken - DAY_MS).toISOString()}`]]) {
    if (isDone()) break;
    for await (const { changes } of revisionsOf(git, range)) {
      for (const { path, after } of changes) see(path, after);
      if (isDone()) break;
    }
  }
  return pending;
}
