import { ancestorsOf, fileRule } from '../../git/ignore-rules.js';
import { SyncMark } from '../../local/sync-mark.js';
import type { Entry } from '../../manifest/entry.js';
import { findManifest, readManifest, writeManifest } from '../../manifest/manifest-file.js';
import { shardOf, type Manifest } from '../../manifest/manifest.js';
import { addRules, updateRules } from '../../worktree/ignore-file.js';
import { collisions } from '../../worktree/path-guard.js';
import type { Session } from '../session/session.js';

export interface Changes {
  /** Entries whose content is safe. Each becomes its file's base. */
  set?: Map<string, Entry>;
  /** Entries that say in another way what they said before. */
  restate?: Map<string, Entry>;
  drop?: string[];
  /** The new path of each entry that moves with its base, and what moves the files. */
  move?: { paths: Map<string, string>; files(): void };
  /** Paths that must be hidden from git. One that no rule covers gets its own. */
  hide?: string[];
  addRules?: Iterable<string>;
  dropRules?: Iterable<string>;
  /** Paths that must leave git's index. */
  unstage?: string[];
}

/**
 * The only code that changes entries. `decide` is shown the latest manifest, or `fresh` if there is none, under the
 * lock. The order makes a kill harmless: a file is hidden before it arrives or leaves git's index, a base goes before
 * its entry, and it moves after it, since a base that ran ahead would make an edit look stale.
 */
export function record(
  session: Session,
  { scope, fresh }: { scope?: string[]; fresh?: Manifest },
  decide: (manifest: Manifest) => Changes | Promise<Changes>,
): Promise<string[]> {
  const { git, state } = session;
  return session.locked(async () => {
    const manifest = (await findManifest(git, scope)) ?? fresh ?? (await readManifest(git));
    const { entries } = manifest;
    const {
      set = new Map<string, Entry>(),
      restate = [],
      move,
      hide = [],
      unstage = [],
      ...changes
    } = await decide(manifest);
    const gone = [...(changes.drop ?? []), ...displaced(entries, set)];

    await addRules(git, changes.addRules ?? [], hide);
    move?.files();
    for (const path of gone) state.forget(path);
    if (gone.length > 0) state.save();
    for (const path of gone) entries.delete(path);
    for (const [path, entry] of [...set, ...restate]) entries.set(path, entry);
    for (const [from, to] of move?.paths ?? []) {
      const entry = entries.get(from);
      if (entry) entries.set(to, entry).delete(from);
      state.rename(from, to);
    }
    const written = await writeManifest(git, manifest);
    for (const [path, entry] of set) state.setBase(path, entry, true);
    state.save();
    const spent = new Set([...gone.map(fileRule), ...(changes.dropRules ?? [])]);
    if (spent.size > 0) await updateRules(git, (rules) => rules.filter((rule) => !spent.has(rule)));
    const inGit = unstage.length > 0 ? await git.indexedPaths() : undefined;
    await git.unstage(unstage.filter((path) => inGit?.has(path)));
    return written;
  });
}

/** Records what files now are. `rules` has the rule that must hide each new one. */
export async function recordFiles(session: Session, { set, drop, rules }: FileChanges): Promise<void> {
  if (set.size + drop.length + rules.size === 0) return;
  const mark = new SyncMark(session.git);
  const wasInStep = mark.read().complete;
  // A new file can displace the entry of a top-level file or folder, which lies in another shard.
  const neighbours = [...set.keys()]
    .filter((path) => !session.state.base(path))
    .flatMap((path) => ['', `${path}/`]);
  await record(session, { scope: [...set.keys(), ...drop, ...neighbours].map(shardOf) }, ({ entries }) => {
    const alike = [
      ...collisions(rules.size > 0 ? [...entries.keys(), ...set.keys()] : [], { case: true, form: true }),
    ];
    const message =
      'these paths differ only in letter case or Unicode form, so macOS and Windows cannot check them out';
    if (alike.some((path) => set.has(path))) session.emit({ type: 'warning', message, paths: alike });
    return { set, drop, addRules: rules.values(), unstage: [...rules.keys()] };
  });
  if (wasInStep) mark.write({ fingerprint: mark.fingerprint(), complete: true });
}

export interface FileChanges {
  set: Map<string, Entry>;
  drop: string[];
  rules: Map<string, string>;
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
