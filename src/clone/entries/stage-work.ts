import type { Git } from '../../git/git.js';
import { stagedFiles } from '../../git/index-files.js';
import { filteredByLfs } from '../../git/lfs.js';
import { compareEntries, type Difference, pathsOf } from '../../manifest/compare.js';
import type { Entry } from '../../manifest/entry.js';
import { readManifest } from '../../manifest/manifest-file.js';
import type { Manifest } from '../../manifest/manifest.js';
import { stageEntries, stageManifest, stageRules } from '../../manifest/stage.js';
import { entriesInIndex, isUnmerged } from '../../manifest/stored-files.js';
import type { Filter } from '../../worktree/filter.js';
import type { Moves } from '../assets/moves.js';
import type { Work } from '../assets/work.js';
import type { Session } from '../session/session.js';
import { hasBeenReset } from './catch-up.js';
import { mend } from './mend.js';
import { record } from './record.js';

/**
 * Stages what the work tree's manifest says of the chosen paths, with the other end of any move, and gives how that
 * differs from what was staged. A merge stages the manifest by itself, once its last conflict is settled.
 */
export async function stageChosen(git: Git, isChosen: Filter, moves?: Moves): Promise<Difference[]> {
  if (await isUnmerged(git)) return [];
  const [{ entries }, staged] = await Promise.all([readManifest(git), entriesInIndex(git)]);
  const taken = compareEntries(staged, entries, moves).filter((each) => pathsOf(each).some(isChosen));
  const paths = new Set(taken.flatMap(pathsOf));
  await stageEntries(git, (path) => paths.has(path) || isChosen(path));
  return taken;
}

/** Stages the whole manifest and its rules, and gives how that differs from what was staged. */
export async function stageAll(session: Session, moves?: Moves): Promise<Difference[]> {
  const { git } = session;
  const [manifest, staged] = await Promise.all([readManifest(git), entriesInIndex(git)]);
  await mend(session, manifest);
  await stageManifest(git);
  await stageRules(git);
  return compareEntries(staged, manifest.entries, moves);
}

/** The manifest, with what a mixed reset has left it behind on. */
export async function caughtUp(session: Session, manifest: Manifest): Promise<Manifest> {
  if (!hasBeenReset(session)) return manifest;
  await record(session, {}, () => ({}));
  return readManifest(session.git);
}

/** `git add` takes an asset that was moved out from under the rules, and with --force, any. These are staged so. */
export async function findStrays(
  git: Git,
  entries: Map<string, Entry>,
  { moves }: Work,
): Promise<Set<string>> {
  const entering = (await stagedFiles(git)).flatMap(({ path, kind }) =>
    kind !== 'D' && (entries.has(path) || moves.has(path)) ? path : [],
  );
  // Where Git LFS works beside s3lfs, what enters git is only a pointer.
  const pointers = await filteredByLfs(git, entering);
  return new Set(entering.filter((path) => !pointers.has(path)));
}
