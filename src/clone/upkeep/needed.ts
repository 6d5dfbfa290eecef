import { findCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { askRemotes } from '../../git/remote-tips.js';
import { listReflog, UNDONE } from '../../git/whole-history.js';
import { isRecording } from '../../local/recording.js';
import { isOld, notWithdrawn, type Policy, type StoredClaim } from '../../store/index.js';
import { idsOf } from '../../support/collections.js';
import { DAY_MS } from '../../support/units.js';
import { lastBroughtIn } from '../history/local-work.js';
import { namedCommits, Versions } from '../history/versions.js';
import { RemoteStore } from '../session/remote-store.js';
import type { WorkTree } from '../session/work-tree.js';

export interface Retention {
  /** In seconds. Nothing younger is touched, and what is set aside stays readable for as long again. 14 days by default. */
  grace?: number;
  /** Keep only every ref's tip, and the commits of this many days. */
  keepDays?: number;
  /** Keep only what the work trees name now. */
  current?: boolean;
  /** Give up what other clones claimed more than this many days ago and never pushed. By default, nothing. */
  claimDays?: number;
}

/** What a cleanup must keep, and why. */
export interface Needed {
  /** What the kept commits and this clone's work trees name. */
  kept: Versions;
  keptCommits: number;
  claims: StoredClaim[];
  /** Other clones' claims, each with the hashes that no pushed commit names. */
  standing: StoredClaim[];
  /** The claims that would stand, but for `claimDays` or `otherRepositories`. */
  givenUp: StoredClaim[];
  /** The claims that keep nothing, and never will. */
  spent: StoredClaim[];
  hashes: Policy['needed'];
}

export type Terms = Retention &
  Pick<Policy, 'graceMs' | 'now'> & {
    /** The ids of repositories whose claims do not count. */ otherRepositories?: Set<string>;
    /** The ids of this clone's own claims. */
    own?: Set<string>;
  };

/** With `earlier`, it reads only what has come since. */
export async function findNeeded(remote: RemoteStore, terms: Terms, earlier?: Needed): Promise<Needed> {
  const { workTree } = remote;
  const { git } = workTree;
  const commits = await commitsToKeep(git, terms);
  const undone = (await listReflog(git, UNDONE)).flatMap(({ id, time }) =>
    Date.now() - time < terms.graceMs ? id : [],
  );
  const kept = await (
    await (earlier?.kept ?? new Versions(git)).addCommits([...commits, ...undone])
  ).addWorkTrees();
  const claims = await remote.store().claims.list(earlier?.claims);
  const { standing, givenUp, spent } = await sortClaims(workTree, claims, kept, terms);
  const neededIn = (layout: 'packed' | 'plain') =>
    new Set([
      ...[...kept.byHash.values()].flatMap((version) => (version[layout] ? version.sha256 : [])),
      ...standing.flatMap(({ hashes }) => hashes),
      ...(earlier?.hashes[layout] ?? []),
    ]);
  const hashes = { packed: neededIn('packed'), plain: neededIn('plain') };
  // An encrypted store has the content of bare entries packed too.
  if (remote.keyring) for (const sha256 of hashes.plain) hashes.packed.add(sha256);
  return { kept, keptCommits: commits.length, claims, standing, givenUp, spent, hashes };
}

/** A claim has done its job once commits that a remote has now name its content. From then on, the history decides. */
async function sortClaims(workTree: WorkTree, claims: StoredClaim[], kept: Versions, terms: Terms) {
  const { git } = workTree;
  const { claimDays = Infinity, now, otherRepositories, own } = terms;
  const live = new Set(notWithdrawn(claims));
  const hashes = [...live].flatMap((claim) => claim.hashes);
  const remotes = hashes.length > 0 ? await askRemotes(git) : [];
  const pushed = await lastBroughtIn(git, remotes, hashes).catch(() => new Map<string, number>());
  const sorted = { standing: [] as StoredClaim[], givenUp: [] as StoredClaim[], spent: [] as StoredClaim[] };
  for (const claim of claims) {
    const isPushed = (sha256: string) =>
      pushed.has(sha256) && (kept.byHash.has(sha256) || (pushed.get(sha256) ?? 0) > Date.parse(claim.after));
    const open = {
      ...claim,
      hashes: live.has(claim) ? claim.hashes.filter((sha256) => !isPushed(sha256)) : [],
    };
    const isVoid =
      isOld({ now, graceMs: claimDays * DAY_MS }, claim.made) ||
      [claim.repository, claim.clone].some((id) => otherRepositories?.has(id));
    if (open.hashes.length === 0) sorted.spent.push(claim);
    // This clone sees its own work, unless that is still being recorded.
    else if (!own?.has(claim.id) || isRecording(workTree.git))
      sorted[isVoid ? 'givenUp' : 'standing'].push(open);
    else if (!open.hashes.some((sha256) => kept.byHash.has(sha256)) && isOld(terms, claim.made))
      sorted.spent.push(claim);
  }
  return sorted;
}

async function commitsToKeep(git: Git, { current, keepDays = Infinity }: Retention): Promise<string[]> {
  if (current) return [(await findCommit(git, 'HEAD')) ?? []].flat();
  const { tips, commits } = await namedCommits(git);
  const recent = commits.filter(({ time }) => time >= Date.now() - keepDays * DAY_MS);
  return [...new Set([...tips, ...idsOf(recent)])];
}
