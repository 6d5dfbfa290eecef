import { scopeOf, select } from '../../clone/assets/select.js';
import type { Context } from '../../clone/session/context.js';
import type { Entry } from '../../manifest/entry.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { byPath } from '../../support/text.js';

export interface ListedAsset extends Entry {
  path: string;
}

export async function list(context: Context, { paths = [] }: { paths?: string[] }): Promise<ListedAsset[]> {
  const { entries } = await readManifest(context.git, scopeOf(context, paths));
  const selected = new Set(await select(context, paths, [...entries.keys()]));
  return [...entries].flatMap(([path, entry]) => (selected.has(path) ? { path, ...entry } : [])).sort(byPath);
}
