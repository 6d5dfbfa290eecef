import { CHOOSE_SIDE } from '../../clone/assets/conflicts.js';
import { inspect } from '../../clone/assets/inspect.js';
import { isEdited } from '../../clone/assets/judge.js';
import { select, selectFrom, toSelectors } from '../../clone/assets/select.js';
import { keepHere, wantedHere } from '../../clone/assets/wanted.js';
import { keepLastNames } from '../../clone/entries/last-name.js';
import { notePicks } from '../../clone/entries/picks.js';
import { caughtUp, stageChosen } from '../../clone/entries/stage-work.js';
import { unrecord } from '../../clone/entries/unrecord.js';
import { type CheckoutResult, replace } from '../../clone/files/replace.js';
import { saveEdits } from '../../clone/files/uncommitted.js';
import type { Context } from '../../clone/session/context.js';
import { type Session, withManifest } from '../../clone/session/session.js';
import { sameVersion } from '../../local/state.js';
import { compareEntries, endsOf } from '../../manifest/compare.js';
import { sameEntry } from '../../manifest/entry.js';
import { entriesAt } from '../../manifest/history.js';
import type { Manifest } from '../../manifest/manifest.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { entriesInIndex, isUnmerged } from '../../manifest/stored-files.js';
import { pathsOf } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { compareText } from '../../support/text.js';

export interface RestoreResult extends CheckoutResult {
  /** With `staged`: the assets whose changes are no longer staged. */
  unstaged: string[];
}

const ASSET = { what: 'asset', hint: "`s3lfs ls` lists the assets; for git's own files, use `git restore`" };

/** Makes files what is staged, after saving their edits. With `staged`, it unstages, and leaves the files as they are. */
export async function restoreAssets(
  context: Context,
  { paths, staged }: { paths: string[]; staged?: boolean },
): Promise<RestoreResult> {
  if (paths.length === 0) throw misuse('nothing to restore', 'give a PATH, or . for this folder');
  return withManifest(context, async (session, found) => {
    const manifest = await caughtUp(session, found);
    return staged ? unstage(session, manifest, paths) : discard(session, manifest, paths);
  });
}

async function unstage(
  session: Session,
  { header, entries }: Manifest,
  paths: string[],
): Promise<RestoreResult> {
  const { git } = session;
  if (await isUnmerged(git)) throw misuse('the merge has conflicts, so nothing is staged yet', CHOOSE_SIDE);
  const [staged, committed] = await Promise.all([entriesInIndex(git), entriesAt(git, 'HEAD')]);
  const known = [...new Set([...entries.keys(), ...staged.keys(), ...committed.keys()])];
  const selected = new Set(await select(session, paths, known, ASSET));
  const changed = [staged, entries]
    .flatMap((side) => compareEntries(committed, side).map(endsOf))
    .filter((ends) => ends.some((path) => selected.has(path)));
  const unstaged = new Set(changed.flat());
  const onlyStaged = [...staged].filter(
    ([path, entry]) => unstaged.has(path) && !sameEntry(entry, entries.get(path)),
  );
  await keepLastNames(session, header, new Map(onlyStaged));
  await unrecord(session, [...unstaged], committed);
  if (unstaged.size > 0) await stageChosen(git, (path) => unstaged.has(path));
  await notePicks(git, { isPicking: unstaged.size > 0 });
  const nothing = { restored: [], removed: [], unchanged: 0, bytes: 0, failures: [] };
  return { ...nothing, ...session.traffic('download'), unstaged: [...unstaged].sort(compareText) };
}

async function discard(
  session: Session,
  { header, entries }: Manifest,
  paths: string[],
): Promise<RestoreResult> {
  const { git } = session;
  const staged = new Map((await isUnmerged(git)) ? entries : await entriesInIndex(git));
  const committed = await entriesAt(git, 'HEAD');
  const present = [...new Set([...entries.keys(), ...staged.keys(), ...session.state.paths()])];
  const selectors = await toSelectors(session, paths, [...present, ...committed.keys()]);
  const named = new Set(pathsOf(selectors));
  // An asset that `rm` has taken comes back if it is named.
  const removed = [...committed].filter(
    ([path]) => named.has(path) && !staged.has(path) && !entries.has(path),
  );
  for (const [path, entry] of removed) staged.set(path, entry);
  const selected = selectFrom([...new Set([...present, ...staged.keys()])], selectors, ASSET);
  const recorded = selected.filter(
    (path) => staged.has(path) && !sameEntry(staged.get(path), entries.get(path)),
  );
  await unrecord(session, recorded, staged);
  if (removed.length > 0) await stageChosen(git, (path) => removed.some(([each]) => each === path));

  const manifest = await readManifest(git);
  const kept = selected.filter(
    (path) => manifest.entries.has(path) && !sameVersion(manifest.entries.get(path), committed.get(path)),
  );
  const hint = 'to discard that too, first run `s3lfs restore --staged PATH`';
  session.note(kept, 'these stay as they are staged', hint);
  const asked = selected.filter((path) => named.has(path));
  await keepHere(session, asked);
  const isWanted = await wantedHere(session);
  const assets = (await inspect(session, selected, manifest.entries)).filter(
    ({ path, disk }) => disk ?? isWanted(path),
  );
  const message = 'saved your edits to these, before discarding them';
  const failures = await saveEdits(session, header, assets.filter(isEdited), message);
  const unsaved = new Set(pathsOf(failures));
  const saved = assets.filter(({ path }) => !unsaved.has(path));
  const result = await replace(session, manifest, saved, { force: true });
  return { ...result, unstaged: [], failures: failures.concat(result.failures) };
}
