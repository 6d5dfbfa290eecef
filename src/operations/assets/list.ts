import { scopeOf, select } from '../../clone/assets/select.js';
import { requireLargeFiles } from '../../clone/reading/require-large-files.js';
import { entriesOf, Tree } from '../../clone/reading/tree.js';
import type { Context } from '../../clone/session/context.js';
import { keepsLfsFiles } from '../../clone/settings/lfs-agent.js';
import { resolveCommit } from '../../git/commits.js';
import type { Entry } from '../../manifest/entry.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { byPath } from '../../support/text.js';

export interface ListedAsset extends Entry {
  path: string;
}

/** The large files: the manifest's, and those that the bucket keeps for Git LFS. */
export async function list(
  context: Context,
  { paths = [], revision }: { paths?: string[]; revision?: string },
): Promise<ListedAsset[]> {
  const { git } = context;
  const recorded = async () => {
    const manifest = await readManifest(git, scopeOf(context, paths));
    return (await keepsLfsFiles(git)) ? entriesOf(await Tree.recorded(git).listLarge()) : manifest.entries;
  };
  const committed = async (name: string) => {
    const tree = Tree.at(git, await resolveCommit(git, name));
    await requireLargeFiles(git, tree, name);
    return entriesOf(await tree.listLarge());
  };
  const entries = await (revision === undefined ? recorded() : committed(revision));
  const selected = new Set(await select(context, paths, [...entries.keys()]));
  return [...entries].flatMap(([path, entry]) => (selected.has(path) ? { path, ...entry } : [])).sort(byPath);
}
