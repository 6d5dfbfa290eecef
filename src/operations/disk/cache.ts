import { findManifest } from '../../manifest/manifest-file.js';
import { sum } from '../../support/collections.js';
import { Session, type Context } from '../../clone/session/session.js';

export interface CacheResult {
  folder: string;
  files: number;
  bytes: number;
  limitBytes: number;
  freedBytes: number;
  /** Snapshots that the bucket may not hold yet. They are never pruned. */
  pendingFiles: number;
  pendingBytes: number;
}

export async function cache(context: Context, { prune }: { prune?: boolean }): Promise<CacheResult> {
  const header = (await findManifest(context.git, []))?.header ?? {};
  return Session.run(context, header, ({ cache: local, snapshots }) => {
    const before = sum(local.list(), ({ size }) => size);
    if (prune) local.trim(0);
    const files = local.list();
    const bytes = sum(files, ({ size }) => size);
    const pending = snapshots.list();
    return Promise.resolve({
      folder: local.folder,
      files: files.length,
      bytes,
      limitBytes: local.limit,
      freedBytes: Math.max(0, before - bytes),
      pendingFiles: pending.size,
      pendingBytes: sum(pending.values(), (size) => size),
    });
  });
}
