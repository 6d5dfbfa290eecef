import type { BigIntStats } from 'node:fs';
import { yielder } from '../../engine/tasks/yielder.js';
import { Git } from '../../git/git.js';
import { IndexWriter } from '../../git/index-writer.js';
import { writeChecked } from '../../local/checked-note.js';
import { workTreeFile } from '../../local/files.js';
import { StatIndex, type Span } from '../../local/stat-index.js';
import { EntryMap } from '../../manifest/entry-map.js';
import type { Entries, Entry } from '../../manifest/entry.js';
import { once } from '../../support/async.js';
import { batches } from '../../support/collections.js';
import { hasCode, ifPossible, toError } from '../../support/errors.js';
import { lstatIfExists, remove, temporaryBeside } from '../../support/files.js';
import { hashFile } from '../../support/hash.js';
import { platform, renameFile } from '../../support/platform.js';
import { share } from '../../support/sharing.js';
import { compareText } from '../../support/text.js';
import { fileOf, PathGuard } from '../../worktree/path-guard.js';
import { collisions, ignoredDifferences } from '../../worktree/spelling.js';
import type { WorkTree } from '../session/work-tree.js';

/** For fewer files, Node is quicker than a call to git. */
const LEAST_INDEXED = 1000;
/** The index is made anew once it could vouch for this share of the entries more. */
const SLACK = 0.05;
/** Git may compare whole seconds, and some file systems count in twos. A later write to a file this old has another time. */
const SETTLING_NS = 2_000_000_000n;
const PATHS_PER_YIELD = 500;

/** Those of `paths` that may be anything but `clean`. */
export async function possiblyChanged(
  workTree: WorkTree,
  paths: string[],
  entries: Entries,
): Promise<string[]> {
  if (!(entries instanceof EntryMap) || paths.length < Math.max(LEAST_INDEXED, entries.size / 3))
    return (await check(workTree, paths, entries)).unsettled;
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
  if (
    entries instanceof EntryMap &&
    entries.size >= LEAST_INDEXED &&
    platform.gitSeesChangeTime &&
    !git.isAbsent
  ) {
    const index = opened ?? (await StatIndex.open(git, state));
    const suspects = index && (await findSuspects(workTree, entries, index));
    const { unsettled, clean = [] } = suspects ? await check(workTree, suspects, entries) : {};
    const now = clean.length > LEAST_INDEXED ? state.now() : 0n;
    const lacking = clean.filter(
      ({ path, latest }) => latest < now - SETTLING_NS && !entries.changes.has(path),
    );
    if (unsettled && lacking.length <= Math.max(LEAST_INDEXED, SLACK * entries.size)) return unsettled;
    const found = await checkAndIndex(workTree, entries).catch(ifUnwritable);
    if (found) return found;
  }
  const paths = [...entries.keys(), ...state.allPaths().filter((path) => !entries.has(path))];
  return (await check(workTree, paths, entries)).unsettled;
}

/** The paths that have a base, or were about to get one, and have no entry. It looks at no file. */
export async function findFormer(workTree: WorkTree, entries: Entries): Promise<string[]> {
  const { git, state } = workTree;
  const index = entries instanceof EntryMap && (await StatIndex.open(git, state));
  const paths = (index && changedSince(workTree, entries, index)) || state.paths();
  return paths.filter((path) => !entries.has(path) && state.isAmongPaths(path));
}

async function findSuspects(workTree: WorkTree, entries: EntryMap, index: StatIndex) {
  const listed = await index.suspects();
  const changed = listed && changedSince(workTree, entries, index);
  return changed && [...new Set([...listed, ...changed])];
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

async function check(workTree: WorkTree, paths: string[], entries: Entries) {
  const [statsIfClean, yieldIfDue] = [
    cleanTest(workTree, paths, entries),
    yielder(workTree.scheduler.signal),
  ];
  const [unsettled, clean]: [string[], { path: string; latest: bigint }[]] = [[], []];
  for (const batch of batches(paths, PATHS_PER_YIELD)) {
    for (const path of batch) {
      const stats = statsIfClean(path, entries.get(path));
      if (!stats) unsettled.push(path);
      else if (entries instanceof EntryMap) clean.push({ path, latest: latestOf(stats) });
    }
    await yieldIfDue();
  }
  return { unsettled, clean };
}

/** Looks at every file, a section at a time, and makes the index anew. Undefined if it must not, or another command has saved. */
async function checkAndIndex(workTree: WorkTree, entries: EntryMap): Promise<string[] | undefined> {
  const { git, state } = workTree;
  const id = await workTree.locked(() => state.compact());
  const file = workTreeFile(git, 'stat-index');
  const [temporary, now] = [temporaryBeside(file), state.now()];
  if (id === undefined) return undefined;
  const [statsIfClean, yieldIfDue] = [cleanTest(workTree, [], entries), yielder(workTree.scheduler.signal)];
  const [others, young] = [new Set(entries.changes.keys()), new Set<string>()];
  const writer = new IndexWriter(git, temporary);
  try {
    const rows = state.savedPaths();
    let row = rows.next();
    for (const section of entries.sections) {
      const { paths, entries: own } = section.peek();
      for (const [index, path] of paths.entries()) {
        for (; !row.done && compareText(row.value, path) <= 0; row = rows.next())
          if (row.value !== path) others.add(row.value);
        const stats = others.has(path) ? undefined : statsIfClean(path, own[index]);
        if (!stats) others.add(path);
        else if (latestOf(stats) < now - SETTLING_NS) writer.add(path, stats);
        else young.add(path);
      }
      await yieldIfDue();
    }
    for (; !row.done; row = rows.next()) others.add(row.value);
    writer.finish();
    if (state.since().id !== id) return undefined;
    const spans = entries.sections.map(({ digest, first, last }): Span => [digest, first, last]);
    const note = { state: id, digest: await hashFile(temporary), others: [...others, ...young], spans };
    share(temporary);
    renameFile(temporary, file);
    await writeChecked(workTreeFile(git, 'stat-index.json'), note);
  } finally {
    writer.close();
    remove(temporary);
  }
  return [...others].filter((path) => !entries.changes.has(path) || !statsIfClean(path, entries.get(path)));
}

function ifUnwritable(error: unknown): undefined {
  if (!hasCode(toError(error), 'file-system', 'disk-full')) throw error;
}

const latestOf = ({ mtimeNs, ctimeNs }: BigIntStats) => (mtimeNs > ctimeNs ? mtimeNs : ctimeNs);

/** Gives the stats of a file that is surely clean. That takes one system call. */
function cleanTest(workTree: WorkTree, paths: string[], entries: Entries) {
  const { git, state } = workTree;
  const [guard, hasModes] = [new PathGuard(git), modesCount(git)];
  const colliding = once(() => findColliding(workTree, paths, entries));
  return (path: string, entry: Entry | undefined): BigIntStats | undefined => {
    if (!entry || !state.isSettledAt(path, entry) || colliding().has(path)) return undefined;
    const stats = ifPossible(() => (guard.problem(path) ? undefined : lstatIfExists(fileOf(git, path))));
    return state.isUnedited(path, stats, hasModes && entry.size !== undefined) ? stats : undefined;
  };
}

export function findColliding({ git, state }: WorkTree, paths: string[], entries: Entries): Set<string> {
  function* all() {
    yield* entries.keys();
    yield* paths.filter((path) => !entries.has(path) && !state.base(path));
  }
  return collisions(all(), ignoredDifferences(git));
}

export function modesCount(git: Git): boolean {
  return platform.hasModes && git.flag('core.filemode', true);
}
