import { matchedBy, scopeOf, select, selectFrom, toSelectors } from '../../clone/assets/select.js';
import { untrack } from '../../clone/entries/untrack.js';
import type { Context } from '../../clone/session/context.js';
import type { Failure } from '../../clone/session/events.js';
import { Session, withHeader } from '../../clone/session/session.js';
import { findVersions } from '../../clone/upkeep/former-names.js';
import { destroy, surveyForPurge, withoutOthers } from '../../clone/upkeep/purge.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { hashesOf, pathsOf } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { readRules } from '../../worktree/ignore-file.js';
import { PathGuard } from '../../worktree/path-guard.js';

export interface RemoveOptions {
  paths: string[];
  /** Also delete their current content from the bucket, at once. */
  purge?: boolean;
}

export interface RemoveResult {
  removed: string[];
  /** With `purge`: the paths whose content was deleted from the bucket. */
  purged?: string[];
  /** The commits that name that content, newest first. They can no longer check those files out. */
  brokenCommits?: string[];
  /** Present if the bucket keeps earlier versions of its objects, and so still has that content. */
  versioned?: true;
  /** With `purge`: the files that stay tracked and stored, because another has the same content. */
  failures?: Failure[];
}

/** Untracks assets. Their files stay. */
export async function remove(context: Context, { paths, purge }: RemoveOptions): Promise<RemoveResult> {
  const { git } = context;
  if (paths.length === 0) throw misuse('nothing to remove', 'give a PATH');
  return withHeader(context, async (session) => {
    // First, so that the same command can finish a purge that was stopped.
    const purged = purge ? await purgeSelected(session, paths) : {};
    const kept = new Set(purged.failures?.map(({ path }) => path));
    const scope = scopeOf(context, paths);
    const known = [...(await readManifest(git, scope)).entries.keys()];
    const selectors = await toSelectors(session, paths, known);
    // A rule may have been given before its first file.
    const rules = new Set(readRules(git));
    selectFrom(
      known,
      selectors.filter(({ patterns }) => !patterns?.some((pattern) => rules.has(`/${pattern}`))),
    );
    const isNamed = matchedBy(selectors);
    const removed = await untrack(session, selectors, (path) => isNamed(path) && !kept.has(path), scope);
    const guard = new PathGuard(git);
    const hidden = await git.ignoringRules(removed.filter((path) => !guard.problem(path)));
    const hint = 'to commit such a file to git, use `git add --force PATH`';
    const messageFor = (rule: string) => `still hidden from git by the rule ${rule}`;
    session.warnEach(Array.from(hidden, ([path, rule]) => ({ path, message: messageFor(rule), hint })));
    return { removed, ...purged };
  });
}

async function purgeSelected(session: Session, paths: string[]): Promise<Omit<RemoveResult, 'removed'>> {
  const { header, entries } = await readManifest(session.git, scopeOf(session, paths));
  const selected = new Set(await select(session, paths, [...entries.keys()]));
  const survey = await surveyForPurge(session, header);
  const { own } = await findVersions(session.remote(header), survey.history, (path) => selected.has(path));
  const current = [...entries].flatMap(([path, { sha256 }]) => (selected.has(path) ? { path, sha256 } : []));
  const { doomed, failures } = withoutOthers(survey, own, current);
  await destroy(session.remote(header), survey, doomed);

  const named = new Set(hashesOf(current));
  const earlier = new Set([...own].flatMap(({ path, sha256 }) => (named.has(sha256) ? [] : path)));
  const hint = 'destroy every version with `s3lfs purge PATH`';
  session.warn(earlier, 'other versions of these stay in the bucket', hint);
  const isVersioned = doomed.length > 0 && (await session.remote(header).warnIfVersioned());
  return {
    purged: pathsOf(doomed),
    brokenCommits: await survey.commitsNaming(new Set(hashesOf(doomed))),
    ...(isVersioned && { versioned: true }),
    ...(failures.length > 0 && { failures }),
  };
}
