import { toAssetPath } from '../../clone/assets/select.js';
import type { Context } from '../../clone/session/session.js';
import { findCommit } from '../../git/commits.js';
import { compareEntries } from '../../manifest/compare.js';
import { revisionsOf, type Change } from '../../manifest/history.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { S3lfsError } from '../../support/errors.js';

export interface LoggedVersion {
  commit: string;
  author: string;
  /** ISO 8601. */
  date: string;
  subject: string;
  /** The asset's path in that commit. */
  path: string;
  /** Both are absent where the commit removed the asset. */
  sha256?: string;
  size?: number;
}

/** The versions of one asset in HEAD's history, newest first, across renames. */
export async function log({ git, cwd }: Context, options: { path: string }): Promise<LoggedVersion[]> {
  const asked = toAssetPath({ git, cwd }, options.path);
  const names = new Set([asked]);
  const versions: LoggedVersion[] = [];
  for await (const { commit, changes } of revisionsOf(git, [(await findCommit(git, 'HEAD')) ?? []].flat())) {
    const own = changes.filter(({ path }) => names.has(path));
    const change = own.find(({ after }) => after) ?? own[0];
    if (!change) continue;
    const { path, before, after } = change;
    const { id, ...rest } = commit;
    versions.push({ commit: id, ...rest, path, sha256: after?.sha256, size: after?.size });
    const origin = before ? undefined : originOf(path, changes);
    if (origin !== undefined) names.add(origin);
  }
  if (versions.length === 0 && !(await findManifest(git))?.entries.has(asked)) {
    throw new S3lfsError('usage', `${options.path} has never been an asset on this branch`, {
      hint: 'name one file; `s3lfs ls` lists them',
    });
  }
  return versions;
}

function originOf(path: string, changes: Change[]): string | undefined {
  const side = (name: 'before' | 'after') =>
    new Map(changes.flatMap((change) => (change[name] ? [[change.path, change[name]] as const] : [])));
  return compareEntries(side('before'), side('after')).find((each) => each.path === path)?.oldPath;
}
