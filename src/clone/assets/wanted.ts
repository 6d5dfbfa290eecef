import type { Filter } from '../../worktree/filter.js';
import type { Session } from '../session/session.js';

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
