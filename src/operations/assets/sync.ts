import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { inspect, type Asset } from '../../clone/assets/inspect.js';
import { wantedHere } from '../../clone/assets/wanted.js';
import { makeDo } from '../../clone/entries/mend.js';
import { removeFiles } from '../../clone/files/remove-files.js';
import { restore, type Replaceable, type Restored } from '../../clone/files/restore.js';
import { findUncommitted, rememberUndone } from '../../clone/files/uncommitted.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { Session, type Context } from '../../clone/session/session.js';
import { resolveCommit } from '../../git/commits.js';
import { filteredByLfs } from '../../git/lfs.js';
import { sameVersion, State } from '../../local/state.js';
import { SyncMark } from '../../local/sync-mark.js';
import { sameEntry, type Entry } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import { manifestAt } from '../../manifest/history.js';
import { findManifest, noManifest } from '../../manifest/manifest-file.js';
import { groupBy } from '../../support/collections.js';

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
  const fingerprint = SyncMark.fingerprint(git);
  const { gitPid } = options;
  let state: State | undefined;
  let complete = false;
  try {
    const manifest = await findManifest(git);
    return await Session.run(context, manifest?.header ?? {}, async (session) => {
      ({ state } = session);
      if (!manifest && gitPid === undefined && state.paths().length === 0) throw noManifest();
      const entries = manifest?.entries ?? new Map<string, Entry>();
      await makeDo(session, manifest);
      const former = state.paths().filter((path) => !entries.has(path));
      const plan = await planSync(session, entries, options);
      if (!options.force) await protectUncommitted(session, manifest?.header, plan);
      const removed = await removeFiles(session, plan.remove, plan.failures);
      const result = await restore(session, manifest?.header, plan.replace);
      if (former.some((path) => !session.state.base(path))) await makeDo(session, manifest);
      const { conflicts, inBoth } = plan;
      const hint = 'keep yours with `s3lfs track PATH`, or discard them with `s3lfs checkout --force PATH`';
      session.tell(
        'warning',
        conflicts,
        'kept your edits, although the manifest now names another version or none',
        hint,
      );
      session.tell(
        'warning',
        inBoth,
        "both git and the manifest have these paths, as when both sides of a merge added them; the file is git's, and the entry stays until you choose",
        "keep git's file with `s3lfs remove PATH`, or the asset with `git rm --cached PATH` and `s3lfs checkout --force PATH`",
      );
      const failures = plan.failures.concat(result.failures);
      if (state.changed) await session.locked(() => session.state.save());
      // Saving has taken in what other commands did meanwhile.
      const bases = new Set([...session.state.paths(), ...plan.wanted]);
      const isInStep = [...bases].every(
        (path) => entries.has(path) && sameVersion(session.state.base(path), entries.get(path)),
      );
      complete = plan.isWhole && isInStep && conflicts.length + failures.length === 0;
      return { ...result, removed, conflicts: [...conflicts, ...inBoth], failures };
    });
  } finally {
    new SyncMark(git, state ?? new State(join(git.gitDir, 's3lfs'))).write({ fingerprint, complete, gitPid });
  }
}

async function planSync(
  session: Session,
  entries: Map<string, Entry>,
  { from, prune = true, force }: SyncOptions,
) {
  const { git, state } = session;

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

  const { gits = [], ours = [] } = Object.fromEntries(
    groupBy(new Set([...entries.keys(), ...state.paths()]), (path) => (inGit.has(path) ? 'gits' : 'ours')),
  );
  const paths = ours.filter(
    (path) =>
      (isWanted(path) || state.base(path)) && !(before && sameEntry(before.get(path), entries.get(path))),
  );
  // A hook can run before git has saved the index that gives a file up.
  if (gits.some((path) => entries.has(path) && !existsSync(join(git.root, path)))) isWhole = false;
  const inBoth = await findInBoth(session, gits, entries);
  for (const asset of await inspect(session, paths, entries)) {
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
  return { ...plan, isWhole, inBoth, wanted: paths.filter((path) => entries.has(path) && isWanted(path)) };
}

/** Of git's files, those that are not what their entries name. Git wrote them, so no base of theirs holds. */
async function findInBoth(session: Session, paths: string[], entries: Map<string, Entry>): Promise<string[]> {
  const { git, state } = session;
  const pointers = await filteredByLfs(
    git,
    paths.filter((path) => entries.has(path)),
  );
  const gits = paths.filter((path) => !pointers.has(path));
  const forget = () =>
    gits.forEach((path) => (state.base(path) ?? state.incoming(path)) && state.dropBase(path));
  forget();
  const assets = await inspect(
    session,
    gits.filter((path) => entries.has(path)),
    entries,
  );
  forget();
  return assets.filter(({ state: verdict }) => verdict === 'conflict').map(({ path }) => path);
}

/** Keeps files that were tracked and never committed, and gives a name to such versions before they are replaced. */
async function protectUncommitted(
  session: Session,
  header: Header | undefined,
  plan: { replace: Asset[]; remove: Asset[] },
) {
  const uncommitted = await findUncommitted(session, [...plan.replace, ...plan.remove]);
  const isUncommitted = ({ path }: Asset) => uncommitted.has(path);
  const message = 'replacing versions that were recorded and never committed';
  if (header) await rememberUndone(session, header, plan.replace.filter(isUncommitted), message);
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
