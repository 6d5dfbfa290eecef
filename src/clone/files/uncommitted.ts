import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { whileRecording } from '../../local/recording.js';
import type { Entries, Entry } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import { findInHistory } from '../../manifest/history.js';
import { Manifest } from '../../manifest/manifest.js';
import type { Asset } from '../assets/inspect.js';
import { takeSnapshots } from '../copies/take-snapshots.js';
import { keepLastNames, saveVersions } from '../entries/last-name.js';
import { unpushedHashes } from '../history/local-work.js';
import { type Failure, toFailure } from '../session/events.js';
import type { WorkTree } from '../session/work-tree.js';

/** The paths whose files are a version that was recorded here and that no commit names. */
export async function findUncommitted({ git, state }: WorkTree, assets: Asset[]): Promise<Set<string>> {
  const own = new Map<string, string>();
  for (const { path, disk } of assets) if (disk && state.isOwn(path, disk.sha256)) own.set(path, disk.sha256);
  const committed = await findInHistory(git, own);
  return new Set([...own.keys()].filter((path) => !committed.has(path)));
}

/** The entry that names what each file holds, in the layout of the entry that it has. */
export function entriesOnDisk(assets: Asset[]): Entries {
  const entries = new Map<string, Entry>();
  for (const { path, entry, disk } of assets) {
    const isPlain = entry !== undefined && entry.size === undefined;
    if (disk) entries.set(path, isPlain ? { sha256: disk.sha256, executable: false } : disk);
  }
  return entries;
}

/** The guard for entries that git has dropped, of versions that were recorded here and whose files have gone. */
export async function keepDroppedByGit(
  workTree: WorkTree,
  { header, entries }: Manifest,
  unsettled: string[],
): Promise<void> {
  const { git, state } = workTree;
  const dropped = new Map<string, Entry>();
  for (const path of unsettled) {
    const version = state.recorded(path);
    if (version && entries.get(path)?.sha256 !== version.sha256 && !existsSync(join(git.root, path)))
      dropped.set(path, version);
  }
  if (dropped.size === 0) return;
  // A stash gives its entries back to the work tree, where git can drop them again.
  const stashed = await unpushedHashes(git, ['set aside']);
  for (const [path, { sha256 }] of dropped) if (stashed.has(sha256)) dropped.delete(path);
  await keepLastNames(workTree, header, dropped);
  for (const path of dropped.keys()) state.forgetRecorded(path);
}

/** Takes snapshots of files that are about to go, and says how to get them back. Gives those that it could not save. */
export function saveEdits(
  workTree: WorkTree,
  header: Header,
  assets: Asset[],
  message: string,
): Promise<Failure[]> {
  if (assets.length === 0) return Promise.resolve([]);
  return whileRecording(workTree.git, async () => {
    const [saved, failures]: [Asset[], Failure[]] = [[], []];
    const sources = assets.flatMap((asset) => (asset.disk ? { ...asset.disk, file: asset.file, asset } : []));
    await takeSnapshots(workTree, [sources], ({ asset }, error) => {
      const reason = `could not save the edit: ${error?.message ?? ''}`;
      if (error) failures.push({ ...toFailure(asset.path, error), message: reason });
      else saved.push(asset);
    });
    await saveVersions(workTree, header, entriesOnDisk(saved), message);
    return failures;
  });
}
