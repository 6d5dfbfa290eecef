import { sameVersion, State } from '../../local/state.js';
import { SyncMark } from '../../local/sync-mark.js';
import type { Entry } from '../../manifest/entry.js';
import { findManifest, noManifest } from '../../manifest/manifest-file.js';
import { count } from '../../support/units.js';
import { CHOOSE_FILE } from '../assets/conflicts.js';
import { isMassDeletion } from '../assets/mass-deletion.js';
import { findUnsettled } from '../assets/unsettled.js';
import { wantedHere } from '../assets/wanted.js';
import { excludeUnignoredAssets } from '../entries/repair-manifest.js';
import { setAllWriteAccess } from '../locks/write-access.js';
import type { Context } from '../session/context.js';
import { emitWarning, nothingTransferred } from '../session/events.js';
import { Session } from '../session/session.js';
import { removeFiles } from './remove-files.js';
import { restore, type Restored } from './restore.js';
import { planSync, protectUncommitted, type HookSyncOptions, type SyncOptions } from './sync-plan.js';
import { keepDroppedByGit } from './uncommitted.js';

export interface SyncResult extends Restored {
  removed: string[];
  /** Edited files that were kept although their entries have changed. */
  conflicts: string[];
}

export function nothingSynced(): SyncResult {
  return { restored: [], ...nothingTransferred(), removed: [], conflicts: [] };
}

/** A sync's result, with that of filling in Git LFS's files. */
export function withFilled(result: SyncResult, filled: Restored): SyncResult {
  return {
    ...result,
    restored: [...result.restored, ...filled.restored],
    failures: [...result.failures, ...filled.failures],
    bytes: result.bytes + filled.bytes,
    reusedBytes: result.reusedBytes + filled.reusedBytes,
    transferredBytes: result.transferredBytes + filled.transferredBytes,
  };
}

/** Makes the work tree match the manifest. A commit from before s3lfs was adopted has none, and so no assets. */
export async function syncWorkTree(
  context: Context,
  options: SyncOptions & HookSyncOptions,
): Promise<SyncResult> {
  const { git } = context;
  const fingerprint = SyncMark.fingerprint(git);
  const { gitPid } = options;
  let state: State | undefined;
  let complete = false;
  try {
    const manifest = await findManifest(git);
    return await Session.run(context, manifest?.header ?? {}, async (session) => {
      ({ state } = session);
      if (!manifest && gitPid === undefined && state.paths().length === 0) throw noManifest();
      const entries = manifest?.entries ?? new Map<string, Entry>();
      await excludeUnignoredAssets(session, manifest);
      const unsettled = await findUnsettled(session, entries);
      const looked = state.since().id;
      if (manifest) await keepDroppedByGit(session, manifest, unsettled);
      const former = unsettled.filter((path) => !entries.has(path) && session.state.isAmongPaths(path));
      const plan = await planSync(session, entries, unsettled, options);
      options.onDeleted?.(plan.deleted);
      if (!options.force) await protectUncommitted(session, manifest?.header, plan, options);
      const removed = await removeFiles(session, plan.remove, plan.failures);
      const result = await restore(session, manifest?.header, plan.replace);
      if (former.some((path) => !session.state.base(path))) await excludeUnignoredAssets(session, manifest);
      await setAllWriteAccess(session);

      const { conflicts, inBoth } = plan;
      const restored = new Set(result.restored);
      session.note(
        plan.deleted.filter((path) => restored.has(path)),
        'brought back these deleted files',
        'to delete one for good, run `s3lfs rm PATH`',
      );
      const stayDeleted = options.keepsDeleted ? plan.deleted.filter((path) => !restored.has(path)) : [];
      const isWanted = await wantedHere(session);
      if (isMassDeletion(stayDeleted.length, () => [...entries.keys()].filter(isWanted).length)) {
        const message = `${count(stayDeleted.length, 'asset')} of this work tree are missing, as after \`git clean -x\``;
        emitWarning(session, message, 'bring them back with `s3lfs sync`');
      }
      session.note(
        plan.renames.keys(),
        'you have moved these, and there is now a newer version',
        'stage the move with `s3lfs add PATH`, and then run `s3lfs sync`',
        plan.renames,
      );
      session.warn(
        conflicts,
        'kept your edits, although these have since been changed or deleted on this branch',
        CHOOSE_FILE,
      );
      session.warn(
        inBoth,
        "both git and s3lfs have these paths, as when both sides of a merge added them; the file is git's, and the asset stays until you choose",
        "keep git's file with `s3lfs remove PATH`, or the asset with `git rm --cached PATH` and `s3lfs checkout --force PATH`",
      );
      const failures = plan.failures.concat(result.failures);
      if (state.changed) await session.locked(() => session.state.save());
      // Saving has taken in what other commands did meanwhile.
      const { id, recent } = state.since();
      const touched = recent && id === looked ? [...unsettled, ...recent] : state.paths();
      const bases = new Set([...touched.filter((path) => session.state.isAmongPaths(path)), ...plan.wanted]);
      const isInSync = [...bases].every(
        (path) => entries.has(path) && sameVersion(session.state.base(path), entries.get(path)),
      );
      complete = plan.isWhole && isInSync && conflicts.length + failures.length === 0;
      return { ...result, removed, conflicts: [...conflicts, ...inBoth], failures };
    });
  } finally {
    new SyncMark(git, state ?? new State(git)).write({ fingerprint, complete, gitPid });
  }
}
