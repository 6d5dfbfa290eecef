import { listChanges, type ChangedPath } from '../../clone/assets/changes.js';
import { Conflicts, IN_REBASE } from '../../clone/assets/conflicts.js';
import type { AssetState } from '../../clone/assets/judge.js';
import { findLeftPointers } from '../../clone/assets/left-pointers.js';
import { scanWorkTree, type Scan } from '../../clone/assets/scan.js';
import { scopeOf } from '../../clone/assets/select.js';
import { wantedHere } from '../../clone/assets/wanted.js';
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
import { gitStatus, type StatusLine } from '../../git/status.js';
import { remotesOf } from '../../git/whole-history.js';
import { workTreeFile } from '../../local/files.js';
import { StatIndex } from '../../local/stat-index.js';
import { State } from '../../local/state.js';
import { endsOf, type Difference } from '../../manifest/compare.js';
import type { Entries } from '../../manifest/entry.js';
import { readManifest, watchManifest } from '../../manifest/manifest-file.js';
import type { Lock } from '../../store/index.js';
import { awaitedLater } from '../../support/async.js';
import { pathsOf } from '../../support/collections.js';
import { withLockIfFree } from '../../support/lock.js';
import { byPath, compareText } from '../../support/text.js';
import type { Filter } from '../../worktree/filter.js';
import { selectForStatus } from './status-selection.js';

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
  // Git's part is started first, to run while the manifest is read.
  const index = paths.length === 0 ? await StatIndex.open(git, new State(git)) : undefined;
  index?.startLooking();
  // Git saves what it learns of files' times, so that the next run need not read them, unless that could fail a commit.
  const lines = awaitedLater(
    withLockIfFree(workTreeFile(git), 'staging', (refreshes) => gitStatus(git, { refreshes })),
  );
  const unpushed = awaitedLater(findNotPushed(git));
  try {
    await Promise.all(
      [warnOfDisplacedHooks, warnOfBareSubmodules, warnOfNestedManifests].map((warn) => warn(context)),
    );
    const scope = scopeOf(context, paths);
    const isOvertaken = watchManifest(git);
    const { header, entries } = await readManifest(git, scope);
    return await Session.run(context, header, (session) => {
      session.isOvertaken = isOvertaken;
      return describe(session, entries, { paths, unchanged, scope, index, lines, unpushed });
    });
  } finally {
    await lines.catch(() => undefined);
  }
}

interface Asked extends Required<StatusOptions> {
  scope?: string[];
  index?: StatIndex;
  lines: Promise<StatusLine[]>;
  unpushed: Promise<string[]>;
}

async function describe(session: Session, entries: Entries, asked: Asked): Promise<StatusResult> {
  const { git } = session;
  const elsewhere = awaitedLater(
    Promise.all([asked.unpushed, findIncoming(session), findLeftPointers(session)]),
  );
  const { isGiven, isSelected, ...selection } = await selectForStatus(session, entries, asked.paths);
  const scan = await scanWorkTree(session, entries, {
    ...selection.scan,
    index: asked.index,
    lines: asked.lines,
  });
  const list = await listChanges(session, entries, scan, asked.scope);
  const hidden = [...scan.hidden.files, ...scan.hidden.forGit];
  selection.requireMatches([...hidden, ...list.changes.flatMap(endsOf)]);

  const hasConflicts = (await asked.lines).some(({ isUnmerged }) => isUnmerged);
  const merging = new Set(hasConflicts ? (await Conflicts.load(git)).open(entries).filter(isSelected) : []);
  const { assets, failures } = await listAssets(
    session,
    scan,
    asked.unchanged ? selection.assets() : [...merging].filter((path) => entries.has(path)),
    hidden.filter(isGiven),
    merging,
  );
  const isNamed = (change: Pick<Difference, 'path' | 'oldPath'>) => endsOf(change).some(isSelected);
  const changes = list.changes.filter((change) => isNamed(change) && !merging.has(change.path));
  for (const path of merging) changes.push({ path, state: 'conflict', holder: 'asset', isStaged: false });
  const pending = await findPending(session, entries);
  const pendingPaths = [...new Set([...pending.values()].flat())].sort(compareText);
  const [unpushed, incoming, pointers] = await elsewhere;
  // What a merge is bringing in is neither missing here nor the user's own edit.
  const isMerging = changes.length > 0 && (await mergedCommit(git)) !== undefined;
  if (isRebasing(git)) emitNote(session, `a rebase has stopped here; ${IN_REBASE}`);
  const changed = new Set(changes.flatMap(endsOf));
  const notPushed = [...new Set([...unpushed, ...pendingPaths.filter((path) => !changed.has(path))])].filter(
    isSelected,
  );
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
    ? [...(await lastChanges(git, ['--ignore-missing', 'HEAD', '--not', '--remotes'])).keys()]
    : [];
}

async function describeLocks(
  workTree: WorkTree,
  changes: ChangedPath[],
  unpushed: string[],
  isSelected: Filter,
) {
  const { git, seenLocks } = workTree;
  const described = (locks: Lock[]) => locks.map((lock) => describeLock(git, lock));
  const here = await seenLocksHere(workTree);
  const lockable = await findLockable(workTree, pathsOf(changes.filter(({ state }) => state === 'changed')));
  return {
    locks: described(seenLocks.all().filter((lock) => isMine(git, lock) && isSelected(lock.path))),
    brokenLocks: described(seenLocks.broken().filter(({ path }) => isSelected(path))),
    notLocked: [...lockable].filter((path) => !here.has(path.normalize())),
    lockedByOthers: described(await seenLocksOfOthers(workTree, [...changes.flatMap(endsOf), ...unpushed])),
  };
}
