import { Needs } from '../../clone/history/needs.js';
import { ensureUploaded, MISSING_OBJECT_HINT } from '../../clone/remote/ensure-uploaded.js';
import { uploadCopies } from '../../clone/remote/upload.js';
import { repairKeyring } from '../../clone/remote/repair-keyring.js';
import type { Context } from '../../clone/session/context.js';
import { emitWarning, type Failure, toFailure } from '../../clone/session/events.js';
import { RemoteStore } from '../../clone/session/remote-store.js';
import { Session } from '../../clone/session/session.js';
import { lfsHeader } from '../../clone/settings/lfs-store.js';
import { commitsAmong, findCommit, mergeBase, resolveCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { pointersInCommits } from '../../git/lfs/pointers.js';
import { usesLfsServer } from '../../git/lfs/server-url.js';
import { isShallow, listCommits, USERS_REFS } from '../../git/whole-history.js';
import { Snapshots } from '../../local/snapshots.js';
import { manifestAt } from '../../manifest/history.js';
import { findManifest, readManifest } from '../../manifest/manifest-file.js';
import { type Content, contentOf, Purged } from '../../store/index.js';
import { getOrSet, hashesOf, idsOf } from '../../support/collections.js';
import { type ErrorCode, hasCode, S3lfsError } from '../../support/errors.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';

export interface VerifyOptions {
  /** By default, the work tree's manifest. */
  revision?: string;
  /** Check only what the commits after this one brought in. */
  base?: string;
  /** Also every earlier version: of `revision`, or else of every branch and tag. */
  history?: boolean;
  /** Download the content and check its hash. */
  deep?: boolean;
  /** Upload this clone's good copies of what is damaged or missing. */
  repair?: boolean;
}

export interface VerifyResult {
  /** The count of versions that were looked for. */
  checked: number;
  repaired: { path: string; sha256: string }[];
  /** The versions that are absent because they were purged, which is no failure. `time` is in ISO 8601. */
  purged: { path: string; sha256: string; time: string }[];
  /** Each has the `sha256` of its version, unless it is about a manifest that could not be seen. */
  failures: Failure[];
}

const BASE_HINT = 'check its spelling, or fetch it';

type Version = Content & { path: string };

/**
 * Checks that the bucket has every object that the content needs. The hooks of the Python s3lfs call this, with
 * a revision, where ours push, so it then first uploads that revision's pending snapshots.
 */
export async function verify(context: Context, options: VerifyOptions): Promise<VerifyResult> {
  const { git } = context;
  const { revision, base, history, deep = false } = options;
  const [needs, isServed] = [new Needs(), await usesLfsServer(git)];
  const tip =
    revision === undefined && base === undefined ? undefined : await resolveCommit(git, revision ?? 'HEAD');
  // A hook passes zeros for a new branch, or a commit that only the remote has.
  const start = base === undefined ? undefined : await findCommit(git, base);
  if (base !== undefined && start === undefined && !/^[\da-f]{40,}$/.test(base))
    emitWarning(context, `${base} is no commit here, so every file of the revision is checked`, BASE_HINT);
  if (tip !== undefined && start !== undefined) {
    await needs.addCommits(git, [tip, '--not', start]);
    const fork = await mergeBase(git, start, tip);
    await needs.addTip(git, tip, fork ? [fork, start] : [start]);
  } else {
    if (history) await needs.addCommits(git, tip === undefined ? USERS_REFS : [tip]);
    needs.addManifest(
      await (tip !== undefined ? manifestAt(git, tip) : isServed ? findManifest(git) : readManifest(git)),
    );
  }
  const objects = isServed ? await addObjects(git, needs, { tip, start, history }) : undefined;
  const result: VerifyResult = { checked: 0, repaired: [], purged: [], failures: [] };
  const unseen = (code: ErrorCode, what: string, hint?: string) =>
    result.failures.push({ path: MANIFEST_FILE, code, message: `could not check ${what}`, hint });
  for (const { message, hint } of needs.problems) unseen('bad-manifest', message, hint);
  if (history && (await isShallow(git)))
    unseen('git', 'the history that this shallow clone lacks', 'run `git fetch --unshallow`');
  const pending = new Snapshots(git).list();
  if (tip !== undefined && pending.size > 0) {
    const unsent = new Needs();
    await unsent.addCommits(git, [tip], { accept: ({ sha256 }) => pending.has(sha256) });
    const { failures } = await ensureUploaded(context, unsent);
    if (failures.length > 0) return { ...result, failures };
  }
  for (const { header, needs: wanted } of needs.byStore()) {
    const versions = wanted.map(({ path, entry }) => ({ ...contentOf(path, entry), path }));
    await Session.run(context, header, async (session) => {
      if (options.repair) await repairKeyring(session, header);
      const problems = await session.remote(header).store().check(versions, deep);
      if (options.repair) result.repaired.push(...(await repair(session.remote(header), problems)));
      const purged = new Map<string, string[]>();
      for (const [{ path, sha256 }, problem] of problems) {
        const hint =
          problem.code === 'not-found' && objects?.has(sha256) ? MISSING_OBJECT_HINT : problem.hint;
        if (problem instanceof Purged) {
          result.purged.push({ path, sha256, time: problem.tombstone.time });
          getOrSet(purged, problem.message, () => []).push(path);
        } else result.failures.push({ ...toFailure(path, problem), sha256, hint });
      }
      for (const [message, paths] of purged) session.note(paths, message);
    });
    result.checked += versions.length;
  }
  return result;
}

/** Adds Git LFS's objects in the same commits, and gives their hashes. */
async function addObjects(
  git: Git,
  needs: Needs,
  asked: { tip?: string; start?: string; history?: boolean },
): Promise<Set<string>> {
  const { tip, start, history } = asked;
  const tips = await commitsAmong(git, [tip ?? 'HEAD']);
  const range = start === undefined ? (tip === undefined ? USERS_REFS : tips) : [...tips, '--not', start];
  const commits = history || start !== undefined ? idsOf(await listCommits(git, range)) : tips;
  const before = new Set(hashesOf(await pointersInCommits(git, start === undefined ? [] : [start])));
  const header = await lfsHeader(git);
  const pointers = (await pointersInCommits(git, commits)).filter(({ sha256 }) => !before.has(sha256));
  for (const entry of pointers) needs.add(header, { path: entry.path, entry });
  return new Set(hashesOf(pointers));
}

/** Stores local copies afresh, reads them back, and takes them out of `problems`. */
async function repair(remote: RemoteStore, problems: Map<Version, S3lfsError>) {
  const broken = [...problems].flatMap(([version, problem]) =>
    hasCode(problem, 'corrupt', 'not-found') ? version : [],
  );
  const stored: Version[] = [];
  const settle = (version: Version, outcome?: S3lfsError | number) => {
    const problem = problems.get(version);
    if (typeof outcome === 'number') stored.push(version);
    else if (outcome) problems.set(version, outcome);
    else if (problem && !(problem instanceof Purged)) problems.set(version, withoutCopy(problem));
  };
  await uploadCopies(remote, broken, settle, { isRepair: true, guard: false });

  const remaining = await remote.store().check(stored, true);
  for (const [version, problem] of remaining) problems.set(version, problem);
  const repaired = stored.filter((version) => !remaining.has(version));
  for (const version of repaired) problems.delete(version);
  return repaired.map(({ path, sha256 }) => ({ path, sha256 }));
}

function withoutCopy({ code, message }: S3lfsError): S3lfsError {
  const hint = 'run `s3lfs verify --repair` in a clone that has this version';
  return new S3lfsError(code, `${message}, and this clone has no copy`, { hint });
}
