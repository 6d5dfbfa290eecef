import { splitRevision } from '../../clone/assets/revision-paths.js';
import { toAssetPath } from '../../clone/assets/select.js';
import { formerName } from '../../clone/history/former-name.js';
import { requireLargeFiles } from '../../clone/reading/require-large-files.js';
import type { TreeFile } from '../../clone/reading/tree-file.js';
import { Tree } from '../../clone/reading/tree.js';
import type { Context } from '../../clone/session/context.js';
import { resolveCommit } from '../../git/commits.js';
import { misuse } from '../../support/errors.js';

export interface VersionOptions {
  /** Or `REV:PATH`. */
  path: string;
  /** By default, the version that the work tree's manifest names. */
  revision?: string;
}

export async function findVersion(
  context: Context,
  asked: VersionOptions,
): Promise<{ tree: Tree; file: TreeFile }> {
  const { git } = context;
  const { revision, paths } = await splitRevision(context, { ...asked, paths: [asked.path] });
  const [path = ''] = paths;
  const name = toAssetPath(context, path);
  const commit = revision === undefined ? undefined : await resolveCommit(git, revision);
  const tree = commit === undefined ? Tree.recorded(git) : Tree.at(git, commit);
  const file =
    (await tree.stat(name)) ?? (await tree.stat((commit && (await formerName(git, name, commit))) ?? ''));
  if (file) return { tree, file };
  await requireLargeFiles(git, tree, revision);
  const notCommit = path.includes(':') ? `, and ${path.slice(0, path.indexOf(':'))} names no commit` : '';
  throw misuse(
    `${path} is not a tracked file${revision === undefined ? notCommit : ` in ${revision}`}`,
    'name one file; `s3lfs ls` lists the large ones, and `s3lfs log PATH` the commits that have one',
  );
}
