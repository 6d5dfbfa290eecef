import { join } from 'node:path';
import { entriesNaming } from '../../manifest/entry-map.js';
import type { Entries, Entry } from '../../manifest/entry.js';
import { entriesAt, revisionsOf } from '../../manifest/history.js';
import { entriesInIndex } from '../../manifest/stored-files.js';
import { once } from '../../support/async.js';
import { getOrSet } from '../../support/collections.js';
import { lstatIfExists } from '../../support/files.js';
import { DAY_MS } from '../../support/units.js';
import type { WorkTree } from '../session/work-tree.js';
import { unpushedCommits, unpushedHashes } from './local-work.js';

/**
 * The paths of each snapshot that a push may come to send: those that `entries`, the index, or a commit of a branch or
 * tag names. Others, as of a stash or an amended commit, are only kept.
 */
export async function findPending(
  { git, snapshots }: WorkTree,
  entries: Entries,
): Promise<Map<string, string[]>> {
  const all = snapshots.list();
  const pending = new Map<string, string[]>();
  const inHead = once(() => entriesAt(git, 'HEAD'));
  const isDone = () => pending.size === all.size;
  const see = (path: string, entry?: Entry) => {
    if (entry && all.has(entry.sha256)) getOrSet(pending, entry.sha256, () => []).push(path);
  };
  if (isDone()) return pending;
  const setAside = await unpushedHashes(git, ['set aside']).catch(() => new Set());
  const seeAll = async (named: Entries) => {
    for (const [path, entry] of entriesNaming(named, all.keys())) {
      // An edit that was set aside may be a version that was pushed long ago. If not, an unpushed commit has it.
      const committed = setAside.has(entry.sha256) ? (await inHead()).get(path) : undefined;
      if (committed?.sha256 !== entry.sha256) see(path, entry);
    }
  };
  await seeAll(entries);
  if (!isDone()) await seeAll(await entriesInIndex(git));

  const search = async (range: string[], hashes: string[]) => {
    const wanted = new Set(hashes);
    for await (const { changes } of revisionsOf(git, range)) {
      for (const { path, after } of changes) if (after && wanted.has(after.sha256)) see(path, after);
      if (hashes.every((sha256) => pending.has(sha256))) break;
    }
  };
  if (!isDone()) await search(await unpushedCommits(git, ['HEAD', 'branches', 'tags']), [...all.keys()]);
  if (isDone()) return pending;

  // A push with --no-verify publishes commits without their content.
  const unexplained = [...all.keys()].filter((sha256) => !pending.has(sha256) && !setAside.has(sha256));
  const [oldest] = unexplained;
  if (oldest === undefined) return pending;
  const taken = Number(lstatIfExists(join(snapshots.folder, oldest))?.mtimeMs ?? 0);
  await search(['--remotes', `--since=${new Date(taken - DAY_MS).toISOString()}`], unexplained);
  return pending;
}
