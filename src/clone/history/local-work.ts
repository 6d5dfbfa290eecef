import { type Commit, commitsAmong } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import {
  heldCommits,
  listReflog,
  openWorkTrees,
  REMOTES_REFS,
  UNDONE,
  USERS_REFS,
} from '../../git/whole-history.js';
import { Document } from '../../manifest/document.js';
import { manifestAt, revisionsOf } from '../../manifest/history.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { isManifestUncommitted } from '../../manifest/stage.js';
import { filesInIndex, parseFiles } from '../../manifest/stored-files.js';
import { Unreadable } from '../../manifest/unreadable.js';
import { hashesOf, idsOf } from '../../support/collections.js';
import type { S3lfsError } from '../../support/errors.js';
import { DAY_MS } from '../../support/units.js';

/** How long a version that a reset undid counts as someone's work. */
const UNDONE_MS = 14 * DAY_MS;

/** The stashes, and the commits that name versions which were saved lately. */
export async function setAsideCommits(git: Git): Promise<string[]> {
  const [stashes, undone] = await Promise.all([listReflog(git, 'refs/stash'), listReflog(git, UNDONE)]);
  return idsOf([...stashes, ...undone.filter(({ time }) => Date.now() - time < UNDONE_MS)]);
}

/**
 * Where a walk for unpushed work starts. `set aside` has the stashes and the versions that were saved lately, a work tree
 * stands for its HEAD and any unfinished merge or rebase, and a list has commits.
 */
export type Start = 'HEAD' | 'branches' | 'tags' | 'stashes' | 'set aside' | 'every ref' | Git | string[];

/**
 * The one walk for work that is not pushed: the commits that `starts` reach and no `published` ref does, as a range for
 * `revisionsOf` or `pointerRevisions`. Stashes alone are compared with the local branches too.
 */
export async function unpushedCommits(
  git: Git,
  starts: Start[],
  published = ['--remotes'],
): Promise<string[]> {
  const tipsOf = async (start: Start): Promise<string[]> => {
    if (Array.isArray(start)) return start;
    if (start === 'HEAD') return commitsAmong(git, ['HEAD']);
    if (start === 'stashes') return idsOf(await listReflog(git, 'refs/stash'));
    if (start === 'set aside') return setAsideCommits(git);
    if (start === 'every ref') return USERS_REFS;
    return typeof start === 'string' ? [`--${start}`] : heldCommits(start);
  };
  const tips = (await Promise.all(starts.map(tipsOf))).flat();
  const isOffBranch = starts.every((start) => start === 'stashes' || start === 'set aside');
  return tips.length === 0 ? [] : [...tips, '--not', ...published, ...(isOffBranch ? ['--branches'] : [])];
}

/** The hashes that the entries of those commits bring in. It fails if it cannot tell. */
export async function unpushedHashes(git: Git, starts: Start[], published?: string[]): Promise<Set<string>> {
  const hashes = new Set<string>();
  for await (const [sha256] of broughtIn(git, await unpushedCommits(git, starts, published)))
    hashes.add(sha256);
  return hashes;
}

/** The hashes that this clone's commits, stashes, indexes or work trees name and its remotes were not seen to have. */
export async function findUnpublished(git: Git, published = REMOTES_REFS): Promise<Set<string>> {
  const trees = await openWorkTrees(git, 'allowed');
  const hashes = await unpushedHashes(git, ['every ref', 'set aside', ...trees], published);
  for (const tree of trees) for (const sha256 of await findUncommittedIn(tree)) hashes.add(sha256);
  return hashes;
}

/** For each of `hashes` that a commit of `range` brought in, the author date of the last. It stops once all are found. */
export async function lastBroughtIn(
  git: Git,
  range: string[],
  hashes: string[],
): Promise<Map<string, number>> {
  const [rest, dates] = [new Set(hashes), new Map<string, number>()];
  if (rest.size === 0) return dates;
  for await (const [sha256, { date }] of broughtIn(git, range)) {
    if (rest.delete(sha256)) dates.set(sha256, Date.parse(date));
    if (rest.size === 0) break;
  }
  return dates;
}

async function* broughtIn(git: Git, range: string[]): AsyncGenerator<[sha256: string, by: Commit]> {
  for await (const { commit, changes, problems } of revisionsOf(git, range)) {
    for (const { after } of changes) if (after) yield [after.sha256, commit];
    for (const sha256 of problems.flatMap(hashesIn)) yield [sha256, commit];
  }
}

async function findUncommittedIn(tree: Git): Promise<string[]> {
  if (!(await isManifestUncommitted(tree, '--ignored'))) return [];
  const hashes = hashesOf((await findManifest(tree))?.entries.values() ?? []);
  for await (const [, parsed] of parseFiles(tree, await filesInIndex(tree)))
    for (const sha256 of hashesIn(parsed)) hashes.push(sha256);
  const head = await manifestAt(tree, 'HEAD').catch(() => undefined);
  const committed = new Set(hashesOf(head?.entries.values() ?? []));
  return hashes.filter((sha256) => !committed.has(sha256));
}

function hashesIn(parsed: Document | S3lfsError): string[] {
  if (parsed instanceof Document) return hashesOf(parsed.entries.values());
  if (parsed instanceof Unreadable) return hashesOf(parsed.mentions());
  throw parsed;
}
