import { scopeOf, select } from '../../clone/assets/select.js';
import type { Context } from '../../clone/session/context.js';
import type { Entry } from '../../manifest/entry.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { compareText } from '../../support/text.js';

export interface ListedAsset extends Entry {
  path: string;
}

export async function list(
  { git, cwd }: Context,
  { paths = [] }: { paths?: string[] },
): Promise<ListedAsset[]> {
  const { entries } = await readManifest(git, scopeOf({ git, cwd }, paths));
  const selected = new Set(await select({ git, cwd }, paths, [...entries.keys()]));
  return [...entries]
    .filter(([path]) => selected.has(path))
    .map(([path, entry]) => ({ path, ...entry }))
    .sort((a, b) => compareText(a.path, b.path));
}
