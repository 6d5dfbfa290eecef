import { Conflicts } from '../../clone/assets/conflicts.js';
import { type AssetState, isEdited } from '../../clone/assets/judge.js';
import { scanWorkTree } from '../../clone/assets/scan.js';
import { matchedBy, scopeOf, selectFrom, toSelectors } from '../../clone/assets/select.js';
import { wantedHere } from '../../clone/assets/wanted.js';
import { findPending } from '../../clone/history/pending.js';
import { describeLock, type HeldLock, seenLocksOfOthers } from '../../clone/remote/lock-owners.js';
import type { Context } from '../../clone/session/context.js';
import { type Failure, toFailure } from '../../clone/session/events.js';
import { warnOfBareSubmodules, warnOfDisplacedHooks } from '../../clone/session/hook-check.js';
import { warnOfNestedManifests } from '../../clone/session/nested-manifests.js';
import { Session } from '../../clone/session/session.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { compareEntries, type Difference, endsOf } from '../../manifest/compare.js';
import type { Entries, Entry } from '../../manifest/entry.js';
import { entriesAt } from '../../manifest/history.js';
import { shardOf } from '../../manifest/manifest.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { isManifestUncommitted } from '../../manifest/stage.js';
import { entriesInIndex, isUnmerged } from '../../manifest/stored-files.js';
import { awaitedLater } from '../../support/async.js';
import { pathsOf } from '../../support/collections.js';
import { byPath, compareText } from '../../support/text.js';

export interface StatusResult {
  /** Every selected asset, clean or not, in order, but for those that the work tree leaves out. */
  assets: { path: string; state: AssetState }[];
  /** The selected assets whose content has not been uploaded yet. */
  pending: string[];
  /** The count of versions that wait for upload, those of other commits included. */
  pendingVersions: number;
  /** The paths of those versions. */
  pendingPaths: string[];
  /** How the index differs from HEAD, and the work tree's manifest from the index. */
  staged: Difference[];
  recorded: Difference[];
  /** The missing files that have turned up as new ones. */
  moved: { from: string; to: string }[];
  /** The conflicts that are a merge's. The others are between an edit and a newer entry. */
  merging: string[];
  /** Other people's locks on files that were changed here, by the last list seen. */
  lockedByOthers: HeldLock[];
  failures: Failure[];
}

export async function status(context: Context, { paths = [] }: { paths?: string[] }): Promise<StatusResult> {
  const { git } = context;
  await Promise.all(
    [warnOfDisplacedHooks, warnOfBareSubmodules, warnOfNestedManifests].map((warn) => warn(context)),
  );
  const scope = scopeOf(context, paths);
  const { header, entries } = await readManifest(git, scope);
  return Session.run(context, header, async (session) => {
    const former = new Set(session.state.paths().filter((path) => !entries.has(path)));
    const isKnown = (path: string) => entries.has(path) || former.has(path);
    const known = [...entries.keys(), ...former];
    const conflicts = awaitedLater(Conflicts.load(git));
    const selectors = await toSelectors(session, paths, known);
    const selected = selectFrom(known, selectors, false);
    const { assets, hidden, renames, deleted } = await scanWorkTree(session, entries, selected);
    const fresh = selectFrom(known.concat(hidden.files, hidden.forGit), selectors).slice(selected.length);
    const isWanted = await wantedHere(session);
    const unsettled = new Set((await conflicts).open(entries));

    const listed: StatusResult['assets'] = [];
    const failures: Failure[] = [];
    const inspected = new Set(pathsOf(assets));
    for (const path of new Set([...fresh, ...renames.keys()]))
      if (!isKnown(path)) listed.push({ path, state: 'new' });
    for (const path of selected)
      if (!inspected.has(path)) listed.push({ path, state: unsettled.has(path) ? 'conflict' : 'clean' });
    const inGit = assets.some(({ entry }) => !entry) ? await git.indexedPaths() : new Set();
    for (const { path, entry, state, problem } of assets) {
      if (unsettled.has(path)) listed.push({ path, state: 'conflict' });
      else if (entry ? state === 'missing' && !isWanted(path) : state === 'missing' || inGit.has(path))
        continue;
      else if (problem) failures.push(toFailure(path, problem));
      else listed.push({ path, state });
    }

    const pending = await findPending(session, entries);
    const isPending = (path: string) => pending.has(entries.get(path)?.sha256 ?? '');
    const pendingPaths = [...new Set([...pending.values()].flat())].sort(compareText);
    const changed = [...pathsOf(listed.filter(isEdited)), ...deleted, ...renames.values(), ...pendingPaths];
    return {
      ...(await findUncommittedEntries(session, entries, { paths, scope })),
      assets: listed.sort(byPath),
      pending: pending.size > 0 ? selected.filter(isPending) : [],
      pendingVersions: pending.size,
      pendingPaths,
      moved: Array.from(renames, ([to, from]) => ({ from, to })).sort((a, b) => compareText(a.to, b.to)),
      merging: selected.filter((path) => unsettled.has(path)),
      lockedByOthers: seenLocksOfOthers(session, changed).map((held) => describeLock(git, held)),
      failures,
    };
  });
}

async function findUncommittedEntries(
  workTree: WorkTree,
  entries: Entries,
  { paths, scope }: { paths: string[]; scope?: string[] },
) {
  const { git } = workTree;
  if (!(await isManifestUncommitted(git, '--untracked-files')) || (await isUnmerged(git)))
    return { staged: [], recorded: [] };
  const inScope = (all: Entries) =>
    scope ? new Map([...all].filter(([path]) => scope.includes(shardOf(path)))) : all;
  const head = entriesAt(git, 'HEAD', scope).catch(() => new Map<string, Entry>());
  const [committed, staged] = await Promise.all([head.then(inScope), entriesInIndex(git).then(inScope)]);
  const selectors = await toSelectors(workTree, paths, [...committed.keys(), ...entries.keys()]);
  const isSelected = (each: Difference) => endsOf(each).some(matchedBy(selectors));
  return {
    staged: compareEntries(committed, staged).filter(isSelected),
    recorded: compareEntries(staged, inScope(entries)).filter(isSelected),
  };
}
