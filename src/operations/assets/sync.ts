import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { inspect, type Asset } from '../../clone/assets/inspect.js';
import { wantedHere } from '../../clone/assets/wanted.js';
import { removeFiles, restore, type Replaceable, type Restored } from '../../clone/files/restore.js';
import { findUncommitted, rememberUndone } from '../../clone/files/uncommitted.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { Session, type Context } from '../../clone/session/session.js';
import { resolveCommit } from '../../git/commits.js';
import { SyncMark } from '../../local/sync-mark.js';
import { sameEntry, type Entry } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import { manifestAt } from '../../manifest/history.js';
import { findManifest, noManifest } from '../../manifest/manifest-file.js';

export interface SyncOptions {
  /** Only deal with the entries that differ from this commit's. */
  from?: string;
  /** False keeps the files whose entries have gone. */
  prune?: boolean;
  /** Also replace or remove edited files. */
  force?: boolean;
}

export interface SyncResult extends Restored {
  removed: string[];
  /** Edited files that were kept although their entries have changed. */
  conflicts: string[];
}

/** Makes the work tree match the manifest. A commit from before s3lfs was adopted has none, and so no assets. */
export async function sync(
  context: Context,
  options: SyncOptions & { gitPid?: string },
): Promise<SyncResult> {
  const { git } = context;
  const mark = new SyncMark(git);
  const fingerprint = mark.fingerprint();
  let complete = false;
  try {
    const manifest = await findManifest(git);
    return await Session.run(context, manifest?.header ?? {}, async (session) => {
      if (!manifest && options.gitPid === undefined && session.state.paths().length === 0) throw noManifest();
      const entries = manifest?.entries ?? new Map<string, Entry>();
      const plan = await planSync(session, entries, options);
      if (!options.force) await protectUncommitted(session, manifest?.header, plan);
      const removed = removeFiles(session, plan.remove, plan.failures);
      const result = await restore(session, manifest?.header, plan.replace);
      const { conflicts } = plan;
      const hint = 'keep yours with `s3lfs track PATH`, or discard them with `s3lfs checkout --force PATH`';
      session.tell(
        'warning',
        conflicts,
        'kept your edits, although the manifest now names another version or none',
        hint,
      );
      const failures = plan.failures.concat(result.failures);
      complete = plan.isWhole && conflicts.length + failures.length === 0;
      return { ...result, removed, conflicts, failures };
    });
  } finally {
    mark.write({ fingerprint, complete, gitPid: options.gitPid });
  }
}

async function planSync(
  session: Session,
  entries: Map<string, Entry>,
  { from, prune = true, force }: SyncOptions,
) {
  const { git, state } = session;
  const hasBases = state.paths().length > 0;
  const before = from === undefined ? undefined : await entriesBefore(session, from);
  for (const [path, entry] of before ?? [])
    if (!state.base(path) && !entries.has(path)) state.deduceBase(path, entry);
  const [inGit, isWanted] = await Promise.all([git.indexedPaths(), wantedHere(session)]);
  const plan = {
    replace: [] as Replaceable[],
    remove: [] as Asset[],
    conflicts: [] as string[],
    failures: [] as Failure[],
  };
  let isWhole = before === undefined && prune;

  const paths = [...new Set([...entries.keys(), ...state.paths()])].filter((path) => {
    if (!inGit.has(path))
      return (
        (isWanted(path) || state.base(path)) && !(before && sameEntry(before.get(path), entries.get(path)))
      );
    // The file is git's. A hook can run before git has saved the index that gives it up.
    if (entries.has(path) && !existsSync(join(git.root, path))) isWhole = false;
    if (state.base(path)) state.forget(path);
    return false;
  });
  // Where other files have bases, one without was here before its entry came, and is no edit of that.
  const unknownBase = hasBases ? { sha256: '0'.repeat(64), executable: false } : undefined;
  for (const asset of await inspect(session, paths, entries, unknownBase)) {
    const { path, entry, problem } = asset;
    const isExpendable = asset.state === 'stale' || asset.state === 'clean' || force;
    if (entry && isWanted(path)) {
      if (problem) plan.failures.push(toFailure(path, problem));
      else if (asset.state === 'clean') continue;
      else if (asset.state === 'missing' || isExpendable) plan.replace.push({ ...asset, entry });
      else if (asset.state === 'conflict') plan.conflicts.push(path);
    } else if (!asset.disk) {
      if (!problem || problem.code === 'unsafe-path') state.dropBase(path);
    } else if (isExpendable) {
      if (prune) plan.remove.push(asset);
    } else if (asset.state === 'conflict') plan.conflicts.push(path);
  }
  return { ...plan, isWhole };
}

/** Keeps files that were tracked and never committed, and gives a name to such versions before they are replaced. */
async function protectUncommitted(
  session: Session,
  header: Header | undefined,
  plan: { replace: Asset[]; remove: Asset[] },
) {
  const uncommitted = await findUncommitted(session, [...plan.replace, ...plan.remove]);
  const isUncommitted = ({ path }: Asset) => uncommitted.has(path);
  if (header) await rememberUndone(session, header, plan.replace.filter(isUncommitted));
  const kept = new Set(
    plan.remove.filter((asset) => !asset.entry && isUncommitted(asset)).map(({ path }) => path),
  );
  for (const path of kept) session.state.forget(path);
  session.tell('note', [...kept], 'no longer tracked, and kept because no commit has them');
  plan.remove = plan.remove.filter(({ path }) => !kept.has(path));
}

async function entriesBefore({ git }: Session, revision: string): Promise<Map<string, Entry>> {
  // A hook is given zeros as the commit before a clone.
  const manifest = /^0{40,}$/.test(revision)
    ? undefined
    : await manifestAt(git, await resolveCommit(git, revision));
  return manifest?.entries ?? new Map<string, Entry>();
}
