import type { Git } from '../../git/git.js';
import { sameVersion } from '../../local/state.js';
import type { ManifestView } from '../../manifest/manifest.js';
import { S3lfsError } from '../../support/errors.js';
import type { Asset } from '../assets/inspect.js';
import { isEdited } from '../assets/judge.js';
import { nothingTransferred, toFailure, type Failure } from '../session/events.js';
import type { Session } from '../session/session.js';
import { removeFiles } from './remove-files.js';
import { restore, withEntry, type Replaceable, type Restored } from './restore.js';

export interface CheckoutResult extends Restored {
  /** Files that were taken away, because the version asked for has none. */
  removed: string[];
  unchanged: number;
}

/** Makes each asset's file what `target` names for it. */
export async function replace(
  session: Session,
  target: ManifestView,
  assets: Asset[],
  { force }: { force?: boolean },
): Promise<CheckoutResult> {
  const failures: Failure[] = [];
  const wanted: Replaceable[] = [];
  const unwanted: Asset[] = [];
  const inGit = assets.some(({ path }) => !target.entries.has(path))
    ? await session.git.indexedPaths()
    : undefined;
  for (const asset of assets) {
    const { path, disk, problem } = asset;
    const entry = target.entries.get(path);
    if (problem) failures.push(toFailure(path, problem));
    else if (sameVersion(disk, entry) || (!entry && inGit?.has(path))) continue;
    else if (isEdited(asset) && !force) failures.push(toFailure(path, wouldOverwrite(session.git)));
    else if (entry) wanted.push(withEntry(asset, entry));
    else unwanted.push(asset);
  }
  const unchanged = assets.length - wanted.length - unwanted.length - failures.length;
  const removed = await removeFiles(session, unwanted, failures);
  const result = await restore(session, target.header, wanted);
  return { ...result, removed, unchanged, failures: failures.concat(result.failures) };
}

export function nothingCheckedOut(): CheckoutResult {
  return { restored: [], removed: [], unchanged: 0, ...nothingTransferred() };
}

export function wouldOverwrite({ isAbsent }: Git): S3lfsError {
  const commit = isAbsent ? '' : 'commit them with `s3lfs commit -m MESSAGE PATH`, or ';
  return new S3lfsError('edited', 'kept, because checkout would overwrite edits', {
    hint: `${commit}discard them by running this again with --force`,
  });
}
