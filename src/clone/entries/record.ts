import { ancestorsOf, fileRule } from '../../git/ignore-rules.js';
import type { Entry } from '../../manifest/entry.js';
import { readManifest, writeManifest } from '../../manifest/manifest-file.js';
import { updateRules } from '../../worktree/ignore-file.js';
import { collisions } from '../../worktree/path-guard.js';
import { SyncMark } from '../../local/sync-mark.js';
import type { Session } from '../session/session.js';
import { shardOf } from '../../manifest/manifest.js';

export interface Changes {
  /** Entries whose content is safe. */
  set: Map<string, Entry>;
  drop: string[];
  /** Paths that must be hidden from git, each with its rule. */
  hide: Map<string, string>;
}

/**
 * Applies changes to the latest manifest. The order makes a kill harmless: a file is hidden before it leaves
 * git's index, and its base moves last, since a base that ran ahead would make an edit look stale.
 */
export async function record(session: Session, { set, drop, hide }: Changes): Promise<void> {
  const { git, state } = session;
  if (set.size + drop.length + hide.size === 0) return;
  await session.locked(async () => {
    const mark = new SyncMark(git);
    const wasInStep = mark.read().complete;
    // A new file can displace the entry of a top-level file or folder, which lies in another shard.
    const neighbours = [...set.keys()]
      .filter((path) => !state.base(path))
      .flatMap((path) => [shardOf(''), shardOf(`${path}/`)]);
    const manifest = await readManifest(git, [...[...set.keys(), ...drop].map(shardOf), ...neighbours]);
    const { entries } = manifest;
    const gone = [...drop, ...displaced(entries, set)];
    const needless = new Set(gone.map(fileRule));
    if (gone.length + hide.size > 0) {
      await updateRules(git, (rules) => [...rules.filter((rule) => !needless.has(rule)), ...hide.values()]);
    }
    for (const path of gone) entries.delete(path);
    for (const [path, entry] of set) entries.set(path, entry);
    if (set.size + gone.length > 0) await writeManifest(git, manifest);
    for (const path of gone) state.forget(path);
    for (const [path, entry] of set) state.setBase(path, entry, true);
    state.save();
    if (wasInStep) mark.write({ fingerprint: mark.fingerprint(), complete: true });
    if (hide.size > 0) await git.unstage([...(await git.indexedPaths())].filter((path) => hide.has(path)));

    const alike = [...collisions(hide.size > 0 ? entries.keys() : [], { case: true, form: true })];
    if (alike.some((path) => set.has(path))) {
      const message =
        'these paths differ only in letter case or Unicode form, so macOS and Windows cannot check them out';
      session.emit({ type: 'warning', message, paths: alike });
    }
  });
}

/** The entries that cannot stand beside `set`, because a file has become a folder or a folder a file. */
function displaced(entries: Map<string, Entry>, set: Map<string, Entry>): string[] {
  const added = new Set([...set.keys()].filter((path) => !entries.has(path)));
  if (added.size === 0) return [];
  const folders = new Set([...added].flatMap(ancestorsOf));
  return [...entries.keys()].filter(
    (path) => folders.has(path) || ancestorsOf(path).some((above) => added.has(above)),
  );
}
