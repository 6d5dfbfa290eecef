import type { BigIntStats } from 'node:fs';
import { yielder } from '../../engine/tasks/yielder.js';
import { StatIndex } from '../../local/stat-index.js';
import { EntryMap } from '../../manifest/entry-map.js';
import type { Entries } from '../../manifest/entry.js';
import { batches } from '../../support/collections.js';
import { hasCode, toError } from '../../support/errors.js';
import { platform } from '../../support/platform.js';
import { compareText } from '../../support/text.js';
import type { WorkTree } from '../session/work-tree.js';
import { cleanTest, findColliding } from './clean-test.js';
import { checkAndIndex, isSettled } from './make-stat-index.js';

/** For fewer files, Node is quicker than a call to git. */
const LEAST_INDEXED = 1000;
/** The index is made anew once it could vouch for this share of the entries more. */
const SLACK = 0.05;
const PATHS_PER_YIELD = 500;

/** Those of `paths` that may be anything but `clean`. */
export async function possiblyChanged(
  workTree: WorkTree,
  paths: string[],
  entries: Entries,
): Promise<string[]> {
  if (!(entries instanceof EntryMap) || paths.length < Math.max(LEAST_INDEXED, entries.size / 3))
    return check(workTree, paths, entries);
  const unsettled = new Set(await findUnsettled(workTree, entries));
  return paths.filter((path) => unsettled.has(path) || !entries.has(path));
}

/** Every path that the manifest or the state has, but for the assets that are surely clean. */
export async function findUnsettled(
  workTree: WorkTree,
  entries: Entries,
  opened?: StatIndex,
): Promise<string[]> {
  const { git, state } = workTree;
  const isLarge = entries instanceof EntryMap && entries.size >= LEAST_INDEXED;
  if (isLarge && platform.gitSeesChangeTime && !git.isAbsent) {
    const index = opened ?? (await StatIndex.open(git, state));
    const found =
      (index && (await checkByIndex(workTree, entries, index))) ??
      (await checkAndIndex(workTree, entries).catch(ifUnwritable));
    if (found)
      return found.sort((a, b) => Number(entries.has(b)) - Number(entries.has(a)) || compareText(a, b));
  }
  return check(
    workTree,
    [...entries.keys(), ...state.allPaths().filter((path) => !entries.has(path))],
    entries,
  );
}

/** The paths that have a base, or were about to get one, and have no entry. It looks at no file. */
export async function findFormer(workTree: WorkTree, entries: Entries): Promise<string[]> {
  const { git, state } = workTree;
  const index = entries instanceof EntryMap && (await StatIndex.open(git, state));
  const paths = (index && changedSince(workTree, entries, index)) || state.paths();
  return paths.filter((path) => !entries.has(path) && state.isAmongPaths(path));
}

/** Undefined if the index is to be made anew. */
async function checkByIndex(workTree: WorkTree, entries: EntryMap, index: StatIndex) {
  const listed = await index.suspects();
  const changed = listed && changedSince(workTree, entries, index);
  if (!changed) return undefined;
  const suspects = [...new Set([...listed, ...changed])];
  const now = suspects.length > LEAST_INDEXED ? workTree.state.now() : 0n;
  let lacking = 0;
  const unsettled = await check(workTree, suspects, entries, (path, stats) => {
    if (isSettled(stats, now) && !entries.changes.has(path)) lacking++;
  });
  return lacking > Math.max(LEAST_INDEXED, SLACK * entries.size) ? undefined : unsettled;
}

function ifUnwritable(error: unknown): undefined {
  if (!hasCode(toError(error), 'file-system', 'disk-full')) throw error;
}

/** The paths whose rows or entries may not be those that the index vouches for. Undefined if the state is another by now. */
function changedSince(workTree: WorkTree, entries: EntryMap, index: StatIndex): string[] | undefined {
  const { state } = workTree;
  const indexed = new Set(index.spans.map(([digest]) => digest));
  const present = new Set(entries.sections.map(({ digest }) => digest));
  const come = entries.sections.flatMap((section) => (indexed.has(section.digest) ? [] : section.paths));
  const gone = index.spans.flatMap(([digest, first, last]) =>
    present.has(digest) ? [] : [...state.savedPaths(first, last)],
  );
  const colliding = come.length > 0 ? findColliding(workTree, [], entries) : [];
  const { id, recent } = state.since();
  if (!recent || id !== index.state) return undefined;
  return [
    ...new Set([...index.others, ...recent, ...come, ...gone, ...colliding, ...entries.changes.keys()]),
  ];
}

async function check(
  workTree: WorkTree,
  paths: string[],
  entries: Entries,
  onClean?: (path: string, stats: BigIntStats) => void,
): Promise<string[]> {
  const [statsIfClean, yieldIfDue] = [
    cleanTest(workTree, paths, entries),
    yielder(workTree.scheduler.signal),
  ];
  const unsettled: string[] = [];
  for (const batch of batches(paths, PATHS_PER_YIELD)) {
    for (const path of batch) {
      const stats = statsIfClean(path, entries.get(path));
      if (!stats) unsettled.push(path);
      else onClean?.(path, stats);
    }
    await yieldIfDue();
  }
  return unsettled;
}
