import { readManifest } from '../../manifest/manifest-file.js';
import { compareText } from '../../support/text.js';
import type { Filter } from '../../worktree/filter.js';
import { Session, type Context } from '../../clone/session/session.js';

export interface SparseResult {
  /** `wanted` is false for an asset that this work tree leaves out. */
  assets: { path: string; wanted: boolean }[];
}

/** The rules' verdict, unless the user has evicted the asset or asked for it by name. */
export async function wantedHere(session: Session): Promise<Filter> {
  const filter = await session.filter();
  return (path) => session.state.choice(path) ?? filter(path);
}

/** Notes that the user has asked for these assets, so that they stay whatever the rules say. */
export async function keepHere(session: Session, paths: string[]): Promise<void> {
  const filter = await session.filter();
  for (const path of paths) session.state.choose(path, filter(path) ? undefined : true);
}

export async function sparse(context: Context): Promise<SparseResult> {
  const { header, entries } = await readManifest(context.git);
  return Session.run(context, header, async (session) => {
    const isWanted = await wantedHere(session);
    return {
      assets: [...entries.keys()].sort(compareText).map((path) => ({ path, wanted: isWanted(path) })),
    };
  });
}
