import type { Bucket } from '../../bucket/bucket.js';
import { findCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { listReflog, REMOTES_REFS, UNDONE } from '../../git/whole-history.js';
import { isRecording } from '../../local/recording.js';
import { listClaims, type StoredClaim } from '../../store/claims.js';
import { isOld, type Policy } from '../../store/upkeep/policy.js';
import { DAY_MS } from '../../support/units.js';
import { notNamedBy } from '../history/local-work.js';
import { namedCommits, Versions } from '../history/versions.js';
import { cloneId } from '../remote/sign.js';
import type { Session } from '../session/session.js';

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
  /** The claims that keep nothing, and never will. */
  spent: StoredClaim[];
  hashes: Policy['needed'];
}

type Terms = Retention &
  Pick<Policy, 'graceMs' | 'now'> & {
    /** The ids of repositories whose claims do not count. */ strangers?: Set<string>;
  };

/** With `earlier`, it reads only what has come since. */
export async function findNeeded(
  session: Session,
  bucket: Bucket,
  terms: Terms,
  earlier?: Needed,
): Promise<Needed> {
  const { git } = session;
  const commits = await commitsToKeep(git, terms);
  const undone = (await listReflog(git, UNDONE)).flatMap(({ id, time }) =>
    Date.now() - time < terms.graceMs ? id : [],
  );
  const kept = await (
    await (earlier?.kept ?? new Versions(git)).addCommits([...commits, ...undone])
  ).addWorkTrees();
  const claims = await listClaims(bucket, earlier?.claims);
  const { standing, spent } = await sortClaims(session, claims, kept, terms);
  const neededIn = (layout: 'packed' | 'plain') =>
    new Set([
      ...[...kept.byHash.values()].flatMap((version) => (version[layout] ? version.sha256 : [])),
      ...standing.flatMap(({ hashes }) => hashes),
      ...(earlier?.hashes[layout] ?? []),
    ]);
  return {
    kept,
    keptCommits: commits.length,
    claims,
    standing,
    spent,
    hashes: { packed: neededIn('packed'), plain: neededIn('plain') },
  };
}

/** A claim has done its job once pushed commits name its content. From then on, the history decides. */
async function sortClaims(session: Session, claims: StoredClaim[], kept: Versions, terms: Terms) {
  const { git } = session;
  const { claimDays = Infinity, now, strangers } = terms;
  const withdrawn = new Set(claims.flatMap(({ withdraws }) => withdraws));
  const isVoid = ({ id, made, clone, repository }: StoredClaim) =>
    withdrawn.has(id) ||
    isOld({ now, graceMs: claimDays * DAY_MS }, made) ||
    strangers?.has(repository) === true ||
    strangers?.has(clone) === true;
  const hashes = claims.flatMap((claim) => (isVoid(claim) ? [] : claim.hashes));
  const unpublished = new Set(await notNamedBy(git, REMOTES_REFS, hashes).catch(() => hashes));
  const [standing, spent] = [[] as StoredClaim[], [] as StoredClaim[]];
  const self = cloneId(session);
  for (const claim of claims) {
    const open = isVoid(claim) ? [] : claim.hashes.filter((sha256) => unpublished.has(sha256));
    if (open.length === 0) spent.push(claim);
    else if (claim.clone !== self) standing.push({ ...claim, hashes: open });
    // This clone sees its own work, unless that is still being recorded.
    else if (isRecording(session.folders.shared)) standing.push(claim);
    else if (!open.some((sha256) => kept.byHash.has(sha256)) && isOld(terms, claim.made)) spent.push(claim);
  }
  return { standing, spent };
}

async function commitsToKeep(git: Git, { current, keepDays = Infinity }: Retention): Promise<string[]> {
  if (current) return [(await findCommit(git, 'HEAD')) ?? []].flat();
  const { tips, commits } = await namedCommits(git);
  const recent = commits.filter(({ time }) => time >= Date.now() - keepDays * DAY_MS);
  return [...new Set([...tips, ...recent.map(({ id }) => id)])];
}
