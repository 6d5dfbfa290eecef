import { join } from 'node:path';
import { CHOOSE_SIDE } from '../../clone/assets/conflicts.js';
import { inspect } from '../../clone/assets/inspect.js';
import { isEdited } from '../../clone/assets/judge.js';
import { matchedBy, selectFrom, toSelectors } from '../../clone/assets/select.js';
import { keepHere, wantedHere } from '../../clone/assets/wanted.js';
import { caughtUp, stageChosen } from '../../clone/entries/stage-work.js';
import { unrecord } from '../../clone/entries/unrecord.js';
import { saveGitEdits } from '../../clone/files/git-files.js';
import { nothingCheckedOut, replace, type CheckoutResult } from '../../clone/files/replace.js';
import { inTheWay } from '../../clone/files/swap-file.js';
import { saveEdits } from '../../clone/files/uncommitted.js';
import { setWriteAccess } from '../../clone/locks/write-access.js';
import type { Context } from '../../clone/session/context.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { Session, withManifest } from '../../clone/session/session.js';
import { WorkTree } from '../../clone/session/work-tree.js';
import { ancestorsOf, atOrUnder } from '../../git/ignore-rules.js';
import { checkOutFromIndex, setInIndex, stagedFiles } from '../../git/index-files.js';
import { gitStatus } from '../../git/status.js';
import { sameVersion } from '../../local/state.js';
import { sameEntry } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import { entriesAt } from '../../manifest/history.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { Manifest } from '../../manifest/manifest.js';
import { entriesInIndex, isUnmerged } from '../../manifest/stored-files.js';
import { groupBy, pathsOf, setOrDelete } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { compareText } from '../../support/text.js';
import type { Filter } from '../../worktree/filter.js';
import { isManifestPath, isOwnPath } from '../../worktree/own-files.js';
import { unstage } from './unstage.js';

export interface RestoreResult extends CheckoutResult {
  /** With `staged`: the files whose changes are no longer staged. */
  unstaged: string[];
}

const SAVED = 'saved your edits to these, before discarding them';

/**
 * Makes files and their sidecars what is staged, after saving their edits. With `staged`, it unstages, and leaves the files
 * as they are.
 */
export async function restoreFiles(
  context: Context,
  { paths, staged }: { paths: string[]; staged?: boolean },
): Promise<RestoreResult> {
  if (paths.length === 0) throw misuse('nothing to restore', 'give a PATH, or . for this folder');
  return withManifest(context, async (session, found) => {
    const manifest = await caughtUp(session, found);
    if (!staged) return discard(session, manifest, paths);
    return { ...nothingCheckedOut(), unstaged: await unstage(session, manifest, paths) };
  });
}

async function discard(session: Session, manifest: Manifest, paths: string[]): Promise<RestoreResult> {
  const { git, state } = session;
  const { header, entries } = manifest;
  const staged = new Map((await isUnmerged(git)) ? entries : await entriesInIndex(git));
  const [committed, indexed, inGit] = await Promise.all([
    entriesAt(git, 'HEAD'),
    git.indexedPaths(),
    stagedFiles(git),
  ]);
  const assets = new Set([...entries.keys(), ...staged.keys(), ...state.paths()]);
  const present = [...new Set([...assets, ...indexed])];
  const isRemoved = (path: string) => !staged.has(path) && !entries.has(path) && !indexed.has(path);
  const removed = [...committed.keys(), ...pathsOf(inGit)].filter(
    (path) => isRemoved(path) && !isManifestPath(path),
  );
  const selectors = await toSelectors(session, paths, [...present, ...removed]);
  selectFrom([...present, ...removed], selectors);

  // What `rm` has taken comes back if it is named, by itself or by a folder of which nothing is left.
  const isLeft = new Set(
    present.filter((path) => !isRemoved(path)).flatMap((path) => [path, ...ancestorsOf(path)]),
  );
  const isNamed = session.sidecars.widen(
    atOrUnder(pathsOf(selectors).filter((path) => path !== '' && !isLeft.has(path))),
  );
  const back = new Set(removed.filter(isNamed));
  for (const path of back) setOrDelete(staged, path, committed.get(path));
  await setInIndex(
    git,
    inGit.filter(({ path }) => back.has(path)),
  );

  const isSelected = session.sidecars.widen(matchedBy(selectors));
  const selected = [...new Set([...assets, ...staged.keys()])].filter(isSelected);
  await unrecord(
    session,
    selected.filter((path) => staged.has(path) && !sameEntry(staged.get(path), entries.get(path))),
    staged,
  );
  if (back.size > 0) await stageChosen(git, (path) => back.has(path));
  const now = await readManifest(git);
  const isKept = (path: string) =>
    now.entries.has(path) && !sameVersion(now.entries.get(path), committed.get(path));
  const keptInGit = pathsOf(inGit).filter(
    (path) => isSelected(path) && indexed.has(path) && !isOwnPath(path),
  );
  session.note(
    [...selected.filter(isKept), ...keptInGit],
    'these stay as they are staged',
    'to discard that too, first run `s3lfs restore --staged PATH`',
  );

  const named = new Set(pathsOf(selectors));
  await keepHere(
    session,
    selected.filter((path) => named.has(path)),
  );
  const result = await discardAssets(session, now, selected);
  const others = await discardInGit(session, header, (path) => isSelected(path) && !now.entries.has(path));
  return {
    ...result,
    restored: [...result.restored, ...others.restored].sort(compareText),
    unstaged: [],
    failures: [...result.failures, ...others.failures],
  };
}

async function discardAssets(session: Session, manifest: Manifest, paths: string[]): Promise<CheckoutResult> {
  const isWanted = await wantedHere(session);
  const assets = (await inspect(session, paths, manifest.entries)).filter(
    ({ path, disk }) => disk ?? isWanted(path),
  );
  const failures = await saveEdits(session, manifest.header, assets.filter(isEdited), SAVED);
  const unsaved = new Set(pathsOf(failures));
  const result = await replace(
    session,
    manifest,
    assets.filter(({ path }) => !unsaved.has(path)),
    { force: true },
  );
  return { ...result, failures: failures.concat(result.failures) };
}

async function discardInGit(workTree: WorkTree, header: Header, isSelected: Filter) {
  const { git } = workTree;
  const lines = (await gitStatus(git, { among: [''] })).filter(
    ({ path, isUnstaged }) => isUnstaged && isSelected(path) && !isManifestPath(path),
  );
  const statsOf = (path: string) => lstatIfExists(join(git.root, path));
  const isBlocked = (path: string) =>
    statsOf(path)?.isDirectory() === true ||
    ancestorsOf(path).some((folder) => statsOf(folder)?.isDirectory() === false);
  const groups = groupBy(lines, ({ path, isOnDisk, ...line }) =>
    line.isUnmerged
      ? 'unmerged'
      : isBlocked(path)
        ? 'blocked'
        : isOnDisk && isOwnPath(path)
          ? 'settings'
          : 'open',
  );
  const pathsIn = (name: Parameters<typeof groups.get>[0]) => pathsOf(groups.get(name) ?? []);
  workTree.note(
    pathsIn('settings'),
    'these settings keep their changes',
    'discard them with `git restore PATH`',
  );
  const failures = [
    ...pathsIn('unmerged').map((path): Failure => ({
      path,
      code: 'changed',
      message: 'kept, because both sides of the merge changed them',
      hint: CHOOSE_SIDE,
    })),
    ...pathsIn('blocked').map((path) => toFailure(path, inTheWay('something else with that name'))),
    ...(await saveGitEdits(workTree, header, pathsIn('open').filter(statsOf), SAVED)),
  ];
  const failed = new Set(pathsOf(failures));
  const restored = pathsIn('open').filter((path) => !failed.has(path));
  await checkOutFromIndex(git, restored);
  await setWriteAccess(workTree, restored);
  return { restored, failures };
}
