import { trimLocalCopies } from '../../clone/copies/retention.js';
import type { Context } from '../../clone/session/context.js';
import { Session } from '../../clone/session/session.js';
import { askRemotes } from '../../git/remote-tips.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { sum } from '../../support/collections.js';
import { hasCode, toError } from '../../support/errors.js';

export interface CacheResult {
  folder: string;
  files: number;
  bytes: number;
  limitBytes: number;
  freedBytes: number;
  /** Snapshots that the bucket may not hold yet. They stay while anything names them. */
  pendingFiles: number;
  pendingBytes: number;
  /** Copies of uploaded versions that no pushed commit names yet. They are not pruned either. */
  keptFiles: number;
  keptBytes: number;
}

export async function cache(context: Context, { prune }: { prune?: boolean }): Promise<CacheResult> {
  const header = (await findManifest(context.git, []))?.header ?? {};
  return Session.run(context, header, async (session) => {
    const { cache: local, snapshots } = session;
    const held = () => sum([local, local.chunks(), snapshots, snapshots.kept], (each) => each.bytes());
    const before = held();
    if (prune) local.chunks().clear();
    if (prune) await trimLocalCopies(session, 0, await askRemotes(session.git));
    // Looking needs no write access.
    else
      await trimLocalCopies(session).catch((error: unknown) => {
        if (!hasCode(toError(error), 'file-system', 'disk-full')) throw error;
      });
    return {
      folder: local.folder,
      files: local.list().size,
      bytes: local.bytes() + local.chunks().bytes(),
      limitBytes: local.limit,
      freedBytes: Math.max(0, before - held()),
      pendingFiles: snapshots.list().size,
      pendingBytes: snapshots.bytes(),
      keptFiles: snapshots.kept.list().size,
      keptBytes: snapshots.kept.bytes(),
    };
  });
}
