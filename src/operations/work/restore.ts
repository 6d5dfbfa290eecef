import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { matchedBy, selectFrom, toSelectors } from '../../clone/assets/select.js';
import { keepHere } from '../../clone/assets/wanted.js';
import { caughtUp, stageChosen } from '../../clone/entries/stage-work.js';
import { unrecord } from '../../clone/entries/unrecord.js';
import { nothingCheckedOut, type CheckoutResult } from '../../clone/files/replace.js';
import type { Context } from '../../clone/session/context.js';
import { Session, withHeader, withManifest } from '../../clone/session/session.js';
import { ancestorsOf, atOrUnder } from '../../git/ignore-rules.js';
import { setInIndex, stagedFiles } from '../../git/index-files.js';
import { sameVersion } from '../../local/state.js';
import { sameEntry } from '../../manifest/entry.js';
import { entriesAt } from '../../manifest/history.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { Manifest } from '../../manifest/manifest.js';
import { entriesInIndex, isUnmerged } from '../../manifest/stored-files.js';
import { pathsOf, setOrDelete } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { compareText } from '../../support/text.js';
import { isManifestPath, isOwnPath } from '../../worktree/own-files.js';
import type { Selector } from '../../worktree/selector.js';
import { discardEdits } from './discard-edits.js';
import { restoreSaved } from './restore-saved.js';
import { findMoves, moveBack } from './undo-moves.js';
import { unstage } from './unstage.js';

export interface RestoreOptions {
  paths: string[];
  /** Unstage, and leave the files as they are. */
  staged?: boolean;
  /** Bring back each file's last save that the app has kept. */
  saved?: boolean;
}

export interface RestoreResult extends CheckoutResult {
  /** With `staged`: the files whose changes are no longer staged. */
  unstaged: string[];
}

/**
 * Makes files and their sidecars what is staged, after saving their edits. With `staged`, it unstages, and leaves the files
 * as they are.
 */
export async function restoreFiles(
  context: Context,
  { paths, staged, saved }: RestoreOptions,
): Promise<RestoreResult> {
  if (paths.length === 0) throw misuse('nothing to restore', 'give a PATH, or . for this folder');
  if (staged && saved)
    throw misuse(
      '--staged leaves the files as they are, so it does not go with --saved',
      'leave one of them out',
    );
  if (saved)
    return { ...(await withHeader(context, (session) => restoreSaved(session, paths))), unstaged: [] };
  return withManifest(context, async (session, found) => {
    const manifest = await caughtUp(session, found);
    if (!staged) return discard(session, manifest, paths);
    return { ...nothingCheckedOut(), unstaged: await unstage(session, manifest, paths) };
  });
}

async function discard(session: Session, manifest: Manifest, paths: string[]): Promise<RestoreResult> {
  const { git, state } = session;
  const { entries } = manifest;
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
  const isInPlace = ({ path }: Selector) =>
    (assets.has(path) || indexed.has(path)) && existsSync(join(git.root, path));
  const moves = selectors.every(isInPlace) ? [] : await findMoves(session, entries);
  selectFrom([...present, ...removed, ...pathsOf(moves)], selectors);
  // Only its new name undoes a move. By the old one, `mv` and `restore` make a copy, as in git.
  const named = new Set(pathsOf(selectors));
  const isUndone = session.sidecars.widen((path) => named.has(path));
  const undone = moves.filter(({ path, isStaged }) => !isStaged && isUndone(path));
  moveBack(session, undone);
  const movedBack = new Set(undone.map(({ oldPath }) => oldPath));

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

  const isGiven = session.sidecars.widen(matchedBy(selectors));
  const isSelected = (path: string) => isGiven(path) || movedBack.has(path);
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

  await keepHere(
    session,
    selected.filter((path) => named.has(path)),
  );
  const result = await discardEdits(session, now, selected, isSelected);
  const restored = new Set([...result.restored, ...movedBack]);
  session.note(
    pathsOf(moves.filter(({ oldPath }) => restored.has(oldPath) && !movedBack.has(oldPath))),
    'these stay, as copies of the files that have come back',
    'an engine may see one id twice; delete those that you do not want',
  );
  return {
    ...result,
    restored: [...restored].sort(compareText),
    unstaged: [],
  };
}
