import { join } from 'node:path';
import { CHOOSE_FILE, Conflicts, type Side } from '../../clone/assets/conflicts.js';
import { inspectChanged } from '../../clone/assets/inspect.js';
import { splitRevision } from '../../clone/assets/revision-paths.js';
import { matchedBy, scopeOf, select, selectFrom, toSelectors } from '../../clone/assets/select.js';
import { keepHere } from '../../clone/assets/wanted.js';
import { excludeUnignoredAssets } from '../../clone/entries/repair-manifest.js';
import { takeSideInGit } from '../../clone/files/git-files.js';
import { rejoinSidecars } from '../../clone/files/rejoin-sidecars.js';
import { replace, type CheckoutResult } from '../../clone/files/replace.js';
import { takeEntries } from '../../clone/files/take-entries.js';
import { setWriteAccess } from '../../clone/locks/write-access.js';
import type { Context } from '../../clone/session/context.js';
import { Session } from '../../clone/session/session.js';
import { listIndex } from '../../git/index-files.js';
import { filteredByLfs } from '../../git/lfs/pointers.js';
import { setDeclined } from '../../local/declined.js';
import { readManifest } from '../../manifest/manifest-file.js';
import type { Manifest } from '../../manifest/manifest.js';
import { groupBy, pathsOf } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { isText } from '../../support/files.js';
import { isManifestPath } from '../../worktree/own-files.js';
import { takeRevision } from './take-revision.js';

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
    if (paths.length === 0) setDeclined(context.git, false);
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

async function takeSide(session: Session, manifest: Manifest, side: Side, options: CheckoutOptions) {
  const conflicts = await Conflicts.load(session.git);
  const inGit = (await listIndex(session.git)).filter(
    ({ path, stage }) => stage > 0 && !isManifestPath(path),
  );
  const candidates = [...new Set([...conflicts.sides.keys(), ...pathsOf(inGit)])];
  const hint = `where an edit of yours has met a newer version outside a merge, ${CHOOSE_FILE}`;
  if (candidates.length === 0) throw misuse('no file has a merge conflict', hint);
  const selectors = await toSelectors(session, options.paths ?? [], candidates);
  // A sidecar may be in conflict where its file is not.
  const owners = candidates.flatMap((path) => session.sidecars.ownerOf(path) ?? []);
  selectFrom([...candidates, ...owners], selectors, { what: 'file with a merge conflict', hint });
  const isSelected = session.sidecars.widen(matchedBy(selectors));
  // `--all` takes what git cannot merge, and leaves a text to be merged by hand.
  const inLfs = await filteredByLfs(session.git, pathsOf(inGit));
  const stages = groupBy(inGit, ({ path }) => path);
  const isMergeable = (path: string) =>
    !inLfs.has(path) &&
    isText(join(session.git.root, path)) &&
    (session.sidecars.ownerOf(path) === undefined ||
      stages.get(path)?.filter(({ stage }) => stage > 1).length === 2);
  const isTaken = (path: string) => (selectors.length > 0 ? isSelected(path) : !isMergeable(path));
  const others = await takeSideInGit(
    session,
    manifest.header,
    inGit.filter(({ path }) => isTaken(path)),
    side,
  );
  const wanted = [...conflicts.sides].flatMap(([path, sides]) =>
    isSelected(path) ? [[path, sides[side]] as const] : [],
  );
  const { taken, ...result } = await takeEntries(session, manifest, new Map(wanted), options);
  await conflicts.settle(taken);
  await rejoinSidecars(session, [...taken, ...others.restored, ...others.removed]);
  return {
    ...result,
    restored: [...result.restored, ...others.restored],
    removed: [...result.removed, ...others.removed],
    failures: [...result.failures, ...others.failures],
  };
}
