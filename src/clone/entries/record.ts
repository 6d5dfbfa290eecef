import { ancestorsOf, fileRule } from '../../git/ignore-rules.js';
import { unstageFiles } from '../../git/index-files.js';
import { SyncMark } from '../../local/sync-mark.js';
import { type Entries, type Entry, sameEntry } from '../../manifest/entry.js';
import { sameHeader } from '../../manifest/header.js';
import { type Manifest, type ManifestView, shardOf } from '../../manifest/manifest.js';
import { findManifest, readManifest, writeManifest } from '../../manifest/manifest-file.js';
import { setOrDelete } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { addRules, hideLocally, updateRules } from '../../worktree/ignore-file.js';
import { asGitLists, collisions } from '../../worktree/spelling.js';
import type { WorkTree } from '../session/work-tree.js';
import { catchUpWithReset, hasBeenReset } from './catch-up.js';
import { keepLastNames } from './last-name.js';

export interface Changes {
  /** Entries whose content is safe. Each becomes its file's base. */
  set?: Entries;
  /** Entries that change, or go, while their files keep their bases. */
  restate?: Map<string, Entry | undefined>;
  drop?: string[];
  /** The new path of each entry that moves with its base, and what moves the files. */
  move?: { paths: Map<string, string>; files?(): void };
  /** Paths that must be hidden from git. One that no rule covers gets its own. */
  hide?: string[];
  addRules?: Iterable<string>;
  dropRules?: Iterable<string>;
  /** Whether the work tree is as much in step with the manifest afterwards as it was before. */
  staysInSync?: boolean;
  /** Paths that must leave git's index. */
  unstage?: string[];
}

/**
 * The only code that changes entries. `decide` is shown the latest manifest, or `fresh` if there is none, under the
 * lock. The order makes a kill harmless: a file is hidden before it arrives or leaves git's index, a base goes before
 * its entry, and it moves after it, since a base that ran ahead would make an edit look stale.
 */
export function record(
  workTree: WorkTree,
  { scope, fresh }: { scope?: string[]; fresh?: Manifest },
  decide: (manifest: Manifest) => Changes | Promise<Changes>,
): Promise<string[]> {
  const { git, state } = workTree;
  return workTree.locked(async () => {
    state.refresh();
    const behind = hasBeenReset(workTree) ? await findManifest(git) : undefined;
    if (behind) await catchUpWithReset(workTree, behind);
    const mark = new SyncMark(git, state);
    const wasInSync = mark.read().complete;
    const manifest = (await findManifest(git, scope)) ?? fresh ?? (await readManifest(git));
    const { entries } = manifest;
    const {
      set = new Map<string, Entry>(),
      restate = new Map<string, Entry | undefined>(),
      move,
      hide = [],
      unstage = [],
      ...changes
    } = await decide(manifest);
    const gone = [...(changes.drop ?? []), ...displaced(entries, set)];
    await keepLastNames(workTree, manifest.header, leaving(entries, gone, restate, set));

    await addRules(git, changes.addRules ?? [], hide);
    move?.files?.();
    for (const path of gone) state.forget(path);
    if (gone.length > 0) state.save();
    for (const path of gone) entries.delete(path);
    for (const changed of [set, restate])
      for (const [path, entry] of changed) setOrDelete(entries, path, entry);
    for (const [from, to] of move?.paths ?? []) {
      const entry = entries.get(from);
      if (entry) entries.set(to, entry).delete(from);
      state.rename(from, to);
    }
    const written = await writeManifest(git, manifest);
    state.setBases(set, true);
    state.save();
    const spent = new Set([
      ...[...gone, ...gone.map(asGitLists(git))].map(fileRule),
      ...(changes.dropRules ?? []),
    ]);
    if (spent.size > 0) await updateRules(git, (rules) => rules.filter((rule) => !spent.has(rule)));
    if (spent.size > 0) hideLocally(git, (rules) => rules.filter((rule) => !spent.has(rule)));
    const inGit = unstage.length > 0 ? await git.indexedPaths() : undefined;
    const taken = unstage.filter((path) => inGit?.has(path));
    await unstageFiles(git, taken);
    workTree.note(
      taken,
      "these are assets, and were taken out of git's index",
      'to hand one to git, run `s3lfs remove PATH` and then `git add --force PATH`',
    );
    if (wasInSync && changes.staysInSync)
      mark.write({ fingerprint: SyncMark.fingerprint(git), complete: true });
    return written;
  });
}

/** The paths whose entries are no longer the ones that were `judged`, or name another store. A pull may have come between. */
export function changedSince(judged: ManifestView, now: Manifest, paths: string[]): Set<string> {
  const hasMoved = !sameHeader(judged.header, now.header);
  return new Set(
    paths.filter((path) => hasMoved || !sameEntry(judged.entries.get(path), now.entries.get(path))),
  );
}

export function entryChanged(): S3lfsError {
  return new S3lfsError(
    'changed',
    'not added, because another version arrived meanwhile, which may be a conflict',
    {
      hint: 'see `s3lfs status`; `s3lfs track PATH` keeps your version, and `s3lfs checkout --force PATH` takes the other',
    },
  );
}

export interface FileChanges {
  set: Entries;
  drop: string[];
  /** The rule that must hide each file that was named. */
  rules: Map<string, string>;
}

/** Records what files now are, and takes out of `changes`, and gives, the paths whose entries are no longer as `judged`. */
export async function recordFiles(
  workTree: WorkTree,
  judged: Manifest,
  changes: FileChanges,
): Promise<string[]> {
  const { set, rules } = changes;
  const paths = [...set.keys(), ...changes.drop].concat([...rules.keys()].filter((path) => !set.has(path)));
  if (paths.length === 0) return [];
  const scope = new Set<string>();
  for (const path of paths) {
    scope.add(shardOf(path));
    // A new file can displace the entry of a top-level file or folder, which lies in another shard.
    if (set.has(path) && !judged.entries.has(path)) scope.add(shardOf('')).add(shardOf(`${path}/`));
  }
  let late = new Set<string>();
  await record(workTree, { scope: [...scope] }, (manifest) => {
    late = changedSince(judged, manifest, paths);
    for (const path of late) {
      if (set.has(path) && sameEntry(set.get(path), manifest.entries.get(path))) late.delete(path);
      else for (const each of [set, rules]) each.delete(path);
    }
    changes.drop = changes.drop.filter((path) => !late.has(path));
    const hasNew = rules.size > 0 && [...set.keys()].some((path) => !manifest.entries.has(path));
    const all = hasNew ? [...manifest.entries.keys(), ...set.keys()] : [];
    const alike = [...collisions(all, { case: true, form: true })];
    const message =
      'these paths differ only in letter case or Unicode form, so macOS and Windows cannot check them out';
    if (alike.some((path) => set.has(path))) workTree.warn(alike, message);
    const { drop } = changes;
    return { set, drop, addRules: new Set(rules.values()), unstage: [...rules.keys()], staysInSync: true };
  });
  return [...late];
}

/** The entries that are dropped or put back, but for those whose content another entry then has. */
function leaving(
  entries: Entries,
  gone: string[],
  restate: Map<string, Entry | undefined>,
  set: Entries,
): Entries {
  const paths = new Set([...gone, ...restate.keys()]);
  if (paths.size === 0) return new Map();
  const staying = new Set([...restate.values(), ...set.values()].map((entry) => entry?.sha256));
  for (const [path, { sha256 }] of entries) if (!paths.has(path)) staying.add(sha256);
  return new Map([...entries].filter(([path, { sha256 }]) => paths.has(path) && !staying.has(sha256)));
}

/** The entries that cannot stand beside `set`, because a file has become a folder or a folder a file. */
function displaced(entries: Entries, set: Entries): string[] {
  const isAdded = (path: string) => set.has(path) && !entries.has(path);
  const added = entries.size > 0 ? [...set.keys()].filter(isAdded) : [];
  if (added.length === 0) return [];
  const folders = new Set<string>();
  for (const path of added) for (const folder of ancestorsOf(path)) folders.add(folder);
  return [...entries.keys()].filter((path) => folders.has(path) || ancestorsOf(path).some(isAdded));
}
