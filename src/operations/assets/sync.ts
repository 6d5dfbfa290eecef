import type { SyncOptions } from '../../clone/files/sync-plan.js';
import { nothingSynced, syncWorkTree, withFilled, type SyncResult } from '../../clone/files/sync.js';
import { fillPointers } from '../../clone/lfs/fill.js';
import type { Context } from '../../clone/session/context.js';
import { toFailure } from '../../clone/session/events.js';
import { warnOfNestedManifests } from '../../clone/session/nested-manifests.js';
import { submodulesOf } from '../../clone/session/submodules.js';
import { reapplySparseCheckout } from '../../git/sparse.js';
import { setDeclined } from '../../local/declined.js';
import { hasManifest } from '../../manifest/manifest-file.js';
import { hasCode } from '../../support/errors.js';

export async function sync(
  context: Context,
  { from, prune, force, recurseSubmodules }: SyncOptions,
): Promise<SyncResult> {
  await warnOfNestedManifests(context);
  const submodules = recurseSubmodules ? await submodulesOf(context) : [];
  const places = submodules.length > 0 && !hasManifest(context.git.root) ? [] : [{ path: '', context }];
  const all = nothingSynced();
  for (const place of [...places, ...submodules]) {
    const within = (path: string) => (place.path === '' ? path : `${place.path}/${path}`);
    try {
      // The hooks of the Python s3lfs give `from`.
      if (from === undefined) setDeclined(place.context.git, false);
      const synced = await syncWorkTree(place.context, {
        from: place.path === '' ? from : undefined,
        prune,
        force,
      });
      if (synced.removed.length > 0) await reapplySparseCheckout(place.context.git);
      const result = withFilled(synced, await fillPointers(place.context));
      for (const list of ['restored', 'removed', 'conflicts'] as const)
        all[list] = all[list].concat(result[list].map(within));
      for (const amount of ['bytes', 'reusedBytes', 'transferredBytes'] as const)
        all[amount] += result[amount];
      for (const failure of result.failures) all.failures.push({ ...failure, path: within(failure.path) });
    } catch (error) {
      if (place.path === '' || hasCode(error, 'interrupted')) throw error;
      all.failures.push(toFailure(place.path, error));
    }
  }
  return all;
}
