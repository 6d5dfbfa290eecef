import { toAssetPath } from '../../clone/assets/select.js';
import type { Context } from '../../clone/session/context.js';
import { emitWarning } from '../../clone/session/events.js';
import { withHeader } from '../../clone/session/session.js';
import { findHistoryGap } from '../../git/whole-history.js';
import { groupBy, sum, totalSize } from '../../support/collections.js';
import { usageByFolder, type FolderUsage } from './folder-usage.js';
import { survey } from './survey.js';

export interface UsageResult {
  /** Every stored version that a commit or work tree names, and their size as whole files. */
  versions: number;
  versionBytes: number;
  /** What the bucket holds, with the trash. */
  storedBytes: number;
  /** What shared chunks and compression save, against storing each version whole. */
  savedBytes: number;
  /** What cleanups would free, now and after the grace period. */
  freeableBytes: number;
  /** The assets whose versions add up to the most. */
  largest: { path: string; versions: number; bytes: number }[];
  /** Each path that was given, or else the root, and after it the folders directly in it. */
  folders: FolderUsage[];
}

const LARGEST = 10;

/** Does not fetch, and so counts the history that this clone has. */
export async function usage(context: Context, { paths = [] }: { paths?: string[] }): Promise<UsageResult> {
  const places = paths.length > 0 ? paths.map((path) => toAssetPath(context, path)) : [''];
  return withHeader(context, async (session, header) => {
    const { kept, inventory, cleanup } = await survey(session.remote(header), {});
    for (const doubt of [await findHistoryGap(session.git), kept.problems[0]])
      if (doubt) emitWarning(session, `the figures are incomplete: ${doubt.message}`, doubt.hint);

    const stored = groupBy(inventory.versions, ({ sha256 }) => sha256);
    const versions = [...kept.byHash.values()].flatMap(({ sha256, size, paths }) => {
      const found = stored.get(sha256);
      // A bare entry has no size, so that of its objects stands in.
      return found
        ? { paths, size: size ?? sum(found, (each) => (each.layout === 'plain' ? each.size : 0)) }
        : [];
    });
    const byPath = new Map<string, UsageResult['largest'][number]>();
    for (const { paths, size } of versions)
      for (const path of paths) {
        const { versions: earlier = 0, bytes = 0 } = byPath.get(path) ?? {};
        byPath.set(path, { path, versions: earlier + 1, bytes: bytes + size });
      }

    const versionBytes = totalSize(versions);
    const { storedBytes } = inventory;
    return {
      versions: versions.length,
      versionBytes,
      storedBytes,
      savedBytes: Math.max(0, versionBytes - storedBytes),
      freeableBytes: cleanup.freedNow + cleanup.freedLater,
      largest: [...byPath.values()].sort((a, b) => b.bytes - a.bytes).slice(0, LARGEST),
      folders: usageByFolder(inventory, [...kept.byHash.values()], places),
    };
  });
}
