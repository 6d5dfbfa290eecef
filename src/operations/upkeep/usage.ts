import { type Context, Session } from '../../clone/session/session.js';
import { findBlindSpot } from '../../git/whole-history.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { hashesIn } from '../../store/packed/upkeep/inventory.js';
import { groupBy, sum } from '../../support/collections.js';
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
}

const LARGEST = 10;

/** It does not fetch, so it counts the history that this clone has. */
export async function usage(context: Context): Promise<UsageResult> {
  const { header } = await readManifest(context.git, []);
  return Session.run(context, header, async (session) => {
    const { kept, inventory, packed, plain } = await survey(session, header, {});
    for (const doubt of [await findBlindSpot(session.git), kept.problems[0]])
      if (doubt)
        session.emit({
          type: 'warning',
          message: `the figures are incomplete: ${doubt.message}`,
          hint: doubt.hint,
        });

    const objects = groupBy(inventory.assets, ({ name }) => name);
    const recipes = hashesIn(inventory.recipeObjects);
    const versions = [...kept.byHash.values()]
      .filter(({ sha256 }) => recipes.has(sha256) || objects.has(sha256))
      // A bare entry has no size, so that of its objects stands in.
      .map(({ sha256, size, paths }) => ({
        paths,
        size: size ?? sum(objects.get(sha256) ?? [], (object) => object.size),
      }));
    const byPath = groupBy(
      versions.flatMap(({ paths, size }) => Array.from(paths, (path) => ({ path, size }))),
      ({ path }) => path,
    );
    const largest = Array.from(byPath, ([path, group]) => ({
      path,
      versions: group.length,
      bytes: sum(group, ({ size }) => size),
    }));

    const versionBytes = sum(versions, ({ size }) => size);
    const storedBytes = sum(
      [inventory.recipeObjects, inventory.packs, inventory.assets].flat(),
      ({ size }) => size,
    );
    const freeableBytes = sum([packed, plain], ({ freedNow, freedLater }) => freedNow + freedLater);
    return {
      versions: versions.length,
      versionBytes,
      storedBytes,
      savedBytes: Math.max(0, versionBytes - storedBytes),
      freeableBytes,
      largest: largest.sort((a, b) => b.bytes - a.bytes).slice(0, LARGEST),
    };
  });
}
