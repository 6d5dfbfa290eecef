import { wantedHere } from '../../clone/assets/wanted.js';
import type { Context } from '../../clone/session/context.js';
import { withManifest } from '../../clone/session/session.js';
import { compareText } from '../../support/text.js';

export interface SparseResult {
  /** `wanted` is false for an asset that this work tree leaves out. */
  assets: { path: string; wanted: boolean }[];
}

export async function sparse(context: Context): Promise<SparseResult> {
  return withManifest(context, async (session, { entries }) => {
    const isWanted = await wantedHere(session);
    return {
      assets: [...entries.keys()].sort(compareText).map((path) => ({ path, wanted: isWanted(path) })),
    };
  });
}
