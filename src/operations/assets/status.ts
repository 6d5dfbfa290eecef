import { listChanges, type ChangedPath } from '../../clone/assets/changes.js';
import { Conflicts, IN_REBASE } from '../../clone/assets/conflicts.js';
import type { AssetState } from '../../clone/assets/judge.js';
import { findLeftPointers } from '../../clone/assets/left-pointers.js';
import { scanGitFiles, scanWorkTree, type Scan } from '../../clone/assets/scan.js';
import { matchedBy, scopeOf, selectFrom, toSelectors } from '../../clone/assets/select.js';
import { findFormer } from '../../clone/assets/unsettled.js';
import { wantedHere } from '../../clone/assets/wanted.js';
import { unpushedCommits } from '../../clone/history/local-work.js';
import { findPending } from '../../clone/history/pending.js';
import { findLockable } from '../../clone/locks/lockable.js';
import { findIncoming } from '../../clone/locks/outdated.js';
import { lastChanges } from '../../clone/locks/unpushed.js';
import {
  describeLock,
  isMine,
  seenLocksHere,
  seenLocksOfOthers,
  type HeldLock,
} from '../../clone/remote/lock-owners.js';
import type { Context } from '../../clone/session/context.js';
import { emitNote, toFailure, type Failure } from '../../clone/session/events.js';
import { warnOfBareSubmodules, warnOfDisplacedHooks } from '../../clone/session/hook-check.js';
import { warnOfNestedManifests } from '../../clone/session/nested-manifests.js';
import { Session } from '../../clone/session/session.js';
import { WorkTree } from '../../clone/session/work-tree.js';
import { Git } from '../../git/git.js';
import { isRebasing, mergedCommit } from '../../git/in-progress.js';
import { remotesOf } from '../../git/whole-history.js';
import { workTreeFile } from '../../local/files.js';
import { endsOf, type Difference } from '../../manifest/compare.js';
import { pathsAround } from '../../manifest/entry-map.js';
import { readManifest } from '../../manifest/manifest-file.js';
import type { Lock } from '../../store/index.js';
import { awaitedLater, once } from '../../support/async.js';
import { pathsOf } from '../../support/collections.js';
import { withLockIfFree } from '../../support/lock.js';
import { byPath, compareText } from '../../support/text.js';
import type { Filter } from '../../worktree/filter.js';

export interface StatusResult {
  /** Every selected file that differs from the last commit, whoever holds it. */
  changes: ChangedPath[];
  /** The selected files that commits have changed which no remote has, or whose content the bucket lacks. */
  notPushed: string[];
  /** Those of which the upstream branch has a newer version, by the last fetch. */
  incoming: string[];
  /** Those of Git LFS's that are still pointers. */
  notDownloaded: string[];
  /** Your own locks on them by the last list seen, and those that have been broken since your last pull. */
  locks: HeldLock[];
  brokenLocks: HeldLock[];
  /** The lockable files among `changes` that were edited with no lock. */
  notLocked: string[];
  /** Every selected asset, clean or not, in order, but for those that the work tree leaves out. */
  assets: { path: string; state: AssetState }[];
  /** The selected assets whose content has not been uploaded yet. */
  pending: string[];
  /** The count of versions that wait for upload, those of other commits included. */
  pendingVersions: number;
  /** The paths of those versions. */
  pendingPaths: string[];
  /** How the index's manifest differs from HEAD's, and the work tree's from the index's. */
  staged: Difference[];
  recorded: Difference[];
  /** The missing assets that have turned up as new files. */
  moved: { from: string; to: string }[];
  /** The assets whose conflicts are a merge's. The others are between an edit and a newer entry. */
  merging: string[];
  /** Other people's locks on files that were changed here, by the last list seen. */
  lockedByOthers: HeldLock[];
  failures: Failure[];
}

export interface StatusOptions {
  paths?: string[];
  /** False leaves the clean assets out of `assets`, which in a large work tree saves most of the time. */
  unchanged?: boolean;
}

export async function status(
  context: Context,
  { paths = [], unchanged = true }: StatusOptions,
): Promise<StatusResult> {
  const { git } = context;
  await Promise.all(
    [warnOfDisplacedHooks, warnOfBareSubmodules, warnOfNestedManifests].map((warn) => warn(context)),
  );
  const scope = scopeOf(context, paths);
  const { header, entries } = await readManifest(git, scope);
  return Session.run(context, header, async (session) => {
    // Git saves what it learns of files' times, so that the next run need not read them, unless that could fail a commit.
    const inGit = awaitedLater(
      withLockIfFree(workTreeFile(git), 'staging', (refreshes) => scanGitFiles(git, { refreshes })),
    );
    const conflicts = awaitedLater(Conflicts.load(git));
    const elsewhere = awaitedLater(
      Promise.all([findNotPushed(git), findIncoming(session), findLeftPointers(session), mergedCommit(git)]),
    );
    const others = paths.length > 0 ? [...(await git.indexedPaths()), ...pathsOf(await inGit)] : [];
    const former = paths.length > 0 ? await findFormer(session, entries) : [];
    const selectors = await toSelectors(session, paths, () => [...entries.keys(), ...former, ...others]);
    const isGiven = matchedBy(selectors);
    const isSelected = session.sidecars.widen(isGiven);
    const isNarrow = paths.length > 0 && selectors.every(({ path, patterns }) => path !== '' && !patterns);
    const known = once(() => [
      ...(isNarrow ? pathsAround(entries, pathsOf(selectors)) : entries.keys()),
      ...former,
    ]);
    const selected = once(() => selectFrom(known(), selectors, false));
    const within = isNarrow
      ? pathsOf(selectors).flatMap((path) =>
          ['', ...session.sidecars.suffixes].map((suffix) => path + suffix),
        )
      : undefined;
    const options = { paths: paths.length > 0 ? selected() : undefined, withFormer: true, within };
    const scan = { ...(await scanWorkTree(session, entries, options)), inGit: () => inGit };
    const list = await listChanges(session, entries, scan, scope);
    const hidden = [...scan.hidden.files, ...scan.hidden.forGit];
    if (paths.length > 0)
      selectFrom([...known(), ...hidden, ...others, ...list.changes.flatMap(endsOf)], selectors);

    const merging = new Set((await conflicts).open(entries).filter(isSelected));
    const { assets, failures } = await listAssets(
      session,
      scan,
      unchanged ? selected() : [...merging].filter((path) => entries.has(path)),
      hidden.filter(isGiven),
      merging,
    );
    const isNamed = (change: Pick<Difference, 'path' | 'oldPath'>) => endsOf(change).some(isSelected);
    const changes = list.changes.filter((change) => isNamed(change) && !merging.has(change.path));
    for (const path of merging) changes.push({ path, state: 'conflict', holder: 'asset', isStaged: false });
    const pending = await findPending(session, entries);
    const pendingPaths = [...new Set([...pending.values()].flat())].sort(compareText);
    const [unpushed, incoming, pointers, other] = await elsewhere;
    // What a merge is bringing in is neither missing here nor the user's own edit.
    const isMerging = other !== undefined;
    if (isRebasing(git)) emitNote(session, `a rebase has stopped here; ${IN_REBASE}`);
    const changed = new Set(changes.flatMap(endsOf));
    const notPushed = [
      ...new Set([...unpushed, ...pendingPaths.filter((path) => !changed.has(path))]),
    ].filter(isSelected);
    return {
      changes: changes.sort(byPath),
      notPushed: notPushed.sort(compareText),
      incoming: isMerging ? [] : incoming.filter(isSelected).sort(compareText),
      notDownloaded: pathsOf(pointers).filter(isSelected),
      ...(await describeLocks(
        session,
        isMerging ? changes.filter(({ isStaged, state }) => !isStaged || state === 'conflict') : changes,
        [...notPushed, ...pendingPaths],
        isSelected,
      )),
      staged: list.entries.staged.filter(isNamed),
      recorded: list.entries.recorded.filter(isNamed),
      assets,
      pending: pendingPaths.filter((path) => isGiven(path) && pending.has(entries.get(path)?.sha256 ?? '')),
      pendingVersions: pending.size,
      pendingPaths,
      moved: Array.from(scan.renames, ([to, from]) => ({ from, to })).sort((a, b) => compareText(a.to, b.to)),
      merging: [...merging]
        .filter((path) => entries.has(path) || session.state.isAmongPaths(path))
        .sort(compareText),
      failures,
    };
  });
}

/** The state of each of the `selected` assets, and of the `hidden` new files. */
async function listAssets(
  workTree: WorkTree,
  scan: Scan,
  selected: string[],
  hidden: string[],
  merging: Set<string>,
) {
  const [listed, failures]: [StatusResult['assets'], Failure[]] = [[], []];
  const [inspected, isWanted] = [new Set(pathsOf(scan.assets)), await wantedHere(workTree)];
  for (const path of new Set([...hidden, ...scan.renames.keys()]))
    if (!inspected.has(path)) listed.push({ path, state: 'new' });
  for (const path of selected)
    if (!inspected.has(path)) listed.push({ path, state: merging.has(path) ? 'conflict' : 'clean' });
  const inGit = scan.assets.some(({ entry }) => !entry) ? await workTree.git.indexedPaths() : new Set();
  for (const { path, entry, state, problem } of scan.assets) {
    if (merging.has(path)) listed.push({ path, state: 'conflict' });
    else if (entry ? state === 'missing' && !isWanted(path) : state === 'missing' || inGit.has(path))
      continue;
    else if (problem) failures.push(toFailure(path, problem));
    else listed.push({ path, state });
  }
  return { assets: listed.sort(byPath), failures };
}

/** With no remote, there is nowhere to push to. */
async function findNotPushed(git: Git): Promise<string[]> {
  return remotesOf(git).length > 0
    ? [...(await lastChanges(git, await unpushedCommits(git, ['HEAD']))).keys()]
    : [];
}

async function describeLocks(
  workTree: WorkTree,
  changes: ChangedPath[],
  unpushed: string[],
  isSelected: Filter,
) {
  const { git, seenLocks } = workTree;
  const describe = (locks: Lock[]) => locks.map((lock) => describeLock(git, lock));
  const here = await seenLocksHere(workTree);
  const lockable = await findLockable(workTree, pathsOf(changes.filter(({ state }) => state === 'changed')));
  return {
    locks: describe(seenLocks.all().filter((lock) => isMine(git, lock) && isSelected(lock.path))),
    brokenLocks: describe(seenLocks.broken().filter(({ path }) => isSelected(path))),
    notLocked: [...lockable].filter((path) => !here.has(path.normalize())),
    lockedByOthers: describe(await seenLocksOfOthers(workTree, [...changes.flatMap(endsOf), ...unpushed])),
  };
}
