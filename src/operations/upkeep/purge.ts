import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isVersioned, VERSIONED } from '../../bucket/versioning.js';
import { hashesOnDisk } from '../../clone/assets/inspect.js';
import { matchedBy, toSelectors } from '../../clone/assets/select.js';
import { record } from '../../clone/entries/record.js';
import { stageChosen } from '../../clone/entries/stage-work.js';
import { whileStaging } from '../../clone/entries/staging.js';
import { setWriteAccess } from '../../clone/locks/write-access.js';
import { entriesOf, Tree } from '../../clone/reading/tree.js';
import { inTeamStore } from '../../clone/remote/clone-locks.js';
import type { Context } from '../../clone/session/context.js';
import { emitWarning, type Failure } from '../../clone/session/events.js';
import { Session } from '../../clone/session/session.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { keepsLfsFiles } from '../../clone/settings/lfs-agent.js';
import { lfsHeader } from '../../clone/settings/lfs-store.js';
import { findVersions } from '../../clone/upkeep/former-names.js';
import {
  destroy,
  surveyForPurge,
  warnOfClaims,
  withoutOthers,
  type PurgedVersion,
  type PurgeSurvey,
} from '../../clone/upkeep/purge.js';
import { fileRule } from '../../git/ignore-rules.js';
import { unstageFiles } from '../../git/index-files.js';
import { findLfsObject } from '../../git/lfs/pointers.js';
import { MarkedBlock } from '../../git/marked-block.js';
import { Saves } from '../../local/saves.js';
import type { Entries } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import { hasManifest, readManifest } from '../../manifest/manifest-file.js';
import { entriesInIndex } from '../../manifest/stored-files.js';
import { hashesOf, pathsOf } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { readIfExists, remove, writeAtomically } from '../../support/files.js';
import { byPath } from '../../support/text.js';
import { findFiles } from '../../worktree/find-files.js';
import type { Selector } from '../../worktree/selector.js';
import { spellingOf } from '../../worktree/spelling.js';

export interface PurgePlan {
  /** Every version that goes, under each path that it had. */
  versions: PurgedVersion[];
  /** The versions that stay, because they are, or may be, another file's. */
  failures: Failure[];
}

export interface PurgeOptions {
  /** Files, folders or globs. They need not exist any more. */
  paths: string[];
  /** Shown the plan before anything changes. Unless it gives true, nothing does. */
  confirm?: (plan: PurgePlan) => boolean | Promise<boolean>;
}

export interface PurgeResult extends PurgePlan {
  /** Whether the plan was carried out. */
  done: boolean;
  /** The files that this work tree no longer tracks, which is staged. They stay on disk. */
  removed: string[];
}

/** Destroys every version of some files, in the bucket and in this clone's stores, and has the bucket remember that. */
export async function purgeFiles(context: Context, { paths, confirm }: PurgeOptions): Promise<PurgeResult> {
  const { git } = context;
  if (paths.length === 0) throw misuse('nothing to purge', 'give a PATH');
  const named = (await keepsLfsFiles(git)) ? await lfsHeader(git) : (await readManifest(git, [])).header;
  return inTeamStore(context, named, async (session, remote) => {
    const shown = await planPurge(session, remote.header, paths);
    await warnOfClaims(remote, shown.plan.versions);
    if (!(await confirm?.(shown.plan))) return { ...shown.plan, done: false, removed: [] };
    // The answer may have taken hours.
    const { plan, survey } = await planPurge(session, remote.header, paths);
    const { versions, failures } = plan;
    await destroy(remote, survey, versions);
    const hashes = new Set(hashesOf(versions));
    const removed = await whileStaging(context, () => untrackPurged(session, hashes));
    dropLocalCopies(session, hashes);
    // A save that was never committed is a version of the file too.
    const purged = new Set(pathsOf(versions));
    await new Saves(git).drop(({ path, sha256 }) => purged.has(path) || hashes.has(sha256));

    const all = [...new Set(pathsOf(versions))];
    if (all.length > 0 && (await isVersioned(remote.bucket)))
      for (const path of all) failures.push({ path, code: 'rejected', ...VERSIONED });
    if (remote !== session.remote(named))
      emitWarning(
        session,
        'the copy that this clone is switching to still has this content',
        'run the command again once the move is pushed',
      );
    const onDisk = (await hashesOnDisk(session, all)).flatMap(({ path, sha256 = '' }) =>
      hashes.has(sha256) ? path : [],
    );
    session.note(onDisk, 'these files are still on this disk', 'delete them yourself');
    const inGit = all.filter((path) => survey.history.inGit.has(path));
    session.warn(inGit, "git's own history has versions of these, which no purge reaches", REWRITE);
    return { versions, failures, done: true, removed };
  });
}

const REWRITE = 'rewrite that history, as with git-filter-repo';

async function planPurge(
  session: Session,
  header: Header,
  paths: string[],
): Promise<{ plan: PurgePlan; survey: PurgeSurvey }> {
  const survey = await surveyForPurge(session, header);
  const { history } = survey;
  const known = [...new Set(pathsOf(history.all()))];
  const selectors = await toSelectors(session, paths, known);
  const { own, unsure } = await findVersions(session.remote(header), history, matchedBy(selectors));
  const unnamed = await findUnnamedUploads(session, survey, selectors);
  const versions = [...new Map([...unnamed, ...own].map((each) => [each.sha256 + each.path, each])).values()];
  for (const selector of selectors) {
    if (versions.some(({ path }) => selector.matches(path))) continue;
    const isGits = [...history.inGit].some((path) => selector.matches(path));
    throw misuse(
      `${selector.argument} matches no version of any asset or Git LFS file`,
      isGits ? `git itself holds it; ${REWRITE}` : 'give a path that the file has or had, from this folder',
    );
  }
  const { doomed, failures } = withoutOthers(survey, own, versions.sort(byPath));
  return { plan: { versions: doomed, failures: [...failures, ...unsure] }, survey };
}

/** What was uploaded and never committed, as far as the files on disk and the plain layout's keys tell. */
async function findUnnamedUploads(
  workTree: WorkTree,
  { inventory }: PurgeSurvey,
  selectors: Selector[],
): Promise<PurgedVersion[]> {
  const { git, snapshots } = workTree;
  const stored = new Set([
    ...inventory.versions.flatMap(({ layout, sha256 }) => (layout === 'packed' ? sha256 : [])),
    ...snapshots.names(),
  ]);
  const found: PurgedVersion[] = inventory.versions
    .flatMap(({ paths, sha256 }) => paths.map((path) => ({ path, sha256 })))
    .filter(({ path }) => selectors.some((each) => each.matches(path)));
  for (const selector of selectors) {
    const files = [...(await findFiles(git, selector, spellingOf(git))).byRule.values()].flat();
    for (const { path, sha256 = '', size } of await hashesOnDisk(workTree, files))
      if (stored.has(sha256) || workTree.purgedHere.list().has(sha256)) found.push({ path, sha256, size });
  }
  return found;
}

const purgedBlock = new MarkedBlock('s3lfs purged files');

/** A commit that names purged content cannot be checked out. The files are hidden, so that git does not take them next. */
async function untrackPurged(workTree: WorkTree, hashes: Set<string>): Promise<string[]> {
  const { git } = workTree;
  const purgedIn = (entries: Entries) =>
    [...entries].flatMap(([path, { sha256 }]) => (hashes.has(sha256) ? path : []));
  const removed = purgedIn(entriesOf(await Tree.recorded(git).listLarge()));
  const staged = purgedIn(await entriesInIndex(git));
  const exclude = join(git.commonDir, 'info', 'exclude');
  const before = readIfExists(exclude);
  const rules = removed.filter((path) => existsSync(join(git.root, path))).map(fileRule);
  writeAtomically(exclude, purgedBlock.write(before, [...new Set([...purgedBlock.read(before), ...rules])]));
  await setWriteAccess(workTree, removed, { leaving: true });
  await unstageFiles(git, removed);
  if (hasManifest(git.root)) {
    await record(workTree, {}, ({ entries }) => ({ drop: removed.filter((path) => entries.has(path)) }));
    const paths = new Set([...removed, ...staged]);
    if (paths.size > 0) await stageChosen(git, (path) => paths.has(path));
  }
  return removed;
}

function dropLocalCopies({ git, snapshots, cache }: WorkTree, hashes: Set<string>): void {
  if (hashes.size > 0) cache.chunks().clear();
  for (const sha256 of hashes) {
    for (const copies of [snapshots, snapshots.kept, snapshots.damaged, cache]) copies.drop(sha256);
    const object = findLfsObject(git, sha256);
    if (object !== undefined) remove(object);
  }
}
