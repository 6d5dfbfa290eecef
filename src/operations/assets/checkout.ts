import { CHOOSE_FILE, Conflicts, type Side } from '../../clone/assets/conflicts.js';
import { inspect, inspectChanged } from '../../clone/assets/inspect.js';
import { splitRevision } from '../../clone/assets/revision-paths.js';
import { scopeOf, select } from '../../clone/assets/select.js';
import { keepHere } from '../../clone/assets/wanted.js';
import { changedSince, entryChanged, record } from '../../clone/entries/record.js';
import { excludeUnignoredAssets } from '../../clone/entries/repair-manifest.js';
import { type CheckoutResult, replace } from '../../clone/files/replace.js';
import { setWriteAccess } from '../../clone/locks/write-access.js';
import type { Context } from '../../clone/session/context.js';
import { Session } from '../../clone/session/session.js';
import { resolveCommit } from '../../git/commits.js';
import { sameVersion } from '../../local/state.js';
import type { Entry } from '../../manifest/entry.js';
import { manifestAt } from '../../manifest/history.js';
import type { Manifest } from '../../manifest/manifest.js';
import { noManifest, readManifest } from '../../manifest/manifest-file.js';
import { pathsOf } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';

export interface CheckoutOptions {
  paths?: string[];
  /** Every asset that the sparse-checkout rules, `include` and `exclude` let in. */
  all?: boolean;
  /** Overwrite edited files. */
  force?: boolean;
  /** Restore this commit's versions, as edits. */
  revision?: string;
  /** Settle merge conflicts by taking one side's versions. */
  side?: Side;
}

export async function checkout(context: Context, given: CheckoutOptions): Promise<CheckoutResult> {
  const options = { ...given, ...(await splitRevision(context, given)) };
  const { paths, all, revision, side } = options;
  const manifest = await readManifest(context.git, scopeOf(context, paths));
  if (paths.length === 0 && !all) {
    throw misuse('nothing to check out', 'give a PATH, or use --all');
  }
  return Session.run(context, manifest.header, async (session) => {
    if (side) return takeSide(session, manifest, side, options);
    if (revision !== undefined) return takeRevision(session, manifest, revision, options);
    const { state } = session;
    const filter = await session.filter();
    const selected =
      paths.length > 0
        ? await select(session, paths, [...new Set([...manifest.entries.keys(), ...state.paths()])])
        : [...manifest.entries.keys()].filter((path) => state.override(path) === true || filter(path));
    const tracked = selected.filter((path) => manifest.entries.has(path));
    await keepHere(session, tracked);
    if (paths.length === 0) await excludeUnignoredAssets(session, manifest);
    const assets = await inspectChanged(session, selected, manifest.entries);
    const result = await replace(session, manifest, assets, options);
    await setWriteAccess(session, selected);
    return { ...result, unchanged: result.unchanged + selected.length - assets.length };
  });
}

async function takeRevision(
  session: Session,
  { entries }: Manifest,
  revision: string,
  options: CheckoutOptions,
) {
  const { git, state } = session;
  const old = await manifestAt(git, await resolveCommit(git, revision));
  if (!old) throw noManifest(revision);
  const selected = await select(session, options.paths ?? [], [...old.entries.keys()]);
  const assets = await inspect(session, selected, entries);
  const result = await replace(session, old, assets, options);
  const restored = new Set(result.restored);

  // With the current entry as its base, the old version is an edit, and no sync undoes it.
  for (const { path, entry, disk } of assets) {
    const version = old.entries.get(path);
    if (!sameVersion(disk, version) && !restored.has(path)) continue;
    if (entry) state.setBase(path, entry);
    else state.dropBase(path);
  }
  const untracked = pathsOf(assets.filter(({ entry }) => !entry));
  const hint = 'to commit one again, run `s3lfs track PATH`';
  session.note(untracked, 'these are no longer tracked', hint);
  return result;
}

async function takeSide(session: Session, manifest: Manifest, side: Side, options: CheckoutOptions) {
  const conflicts = await Conflicts.load(session.git);
  const candidates = [...conflicts.sides.keys()];
  const hint = `where an edit of yours has met a newer version outside a merge, ${CHOOSE_FILE}`;
  if (candidates.length === 0) throw misuse('no asset has a merge conflict', hint);
  const required = { what: 'asset with a merge conflict', hint };
  const selected = await select(session, options.paths ?? [], candidates, required);
  const assets = await inspect(session, selected, manifest.entries);
  const entries = new Map<string, Entry>();
  for (const [path, sides] of conflicts.sides) if (sides[side]) entries.set(path, sides[side]);

  const result = await replace(session, { header: manifest.header, entries }, assets, options);
  const failed = new Set(pathsOf(result.failures));
  const chosen = new Set(pathsOf(assets).filter((path) => !failed.has(path)));
  const set = new Map([...entries].filter(([path]) => chosen.has(path)));
  const drop = [...chosen].filter((path) => !set.has(path));
  await record(session, {}, (now) => {
    if (changedSince(manifest, now, [...chosen]).size > 0) throw entryChanged();
    return { set, drop, hide: [...set.keys()], unstage: [...set.keys()] };
  });
  await conflicts.settle([...chosen]);
  return result;
}
