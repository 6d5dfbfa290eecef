import { join } from 'node:path';
import { listSubmodules } from '../../git/submodules.js';
import { hasManifest } from '../../manifest/manifest-file.js';
import { type Context, openContext } from './context.js';
import type { Listener } from './events.js';

/** The submodules, at any depth, that have a manifest. Their events give paths from the root of this work tree. */
export async function submodulesOf(context: Context): Promise<{ path: string; context: Context }[]> {
  const found: { path: string; context: Context }[] = [];
  for (const path of await listSubmodules(context.git)) {
    const within = (inner: string) => `${path}/${inner}`;
    const onEvent: Listener['onEvent'] = (event) =>
      context.onEvent?.('paths' in event ? { ...event, paths: event.paths?.map(within) } : event);
    const own = await openContext(join(context.git.root, path), { ...context, onEvent });
    if (hasManifest(own.git.root)) found.push({ path, context: own });
    for (const inner of await submodulesOf(own)) found.push({ ...inner, path: within(inner.path) });
  }
  return found;
}
