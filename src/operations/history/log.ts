import { toAssetPath } from '../../clone/assets/select.js';
import { keepsLfsFiles, Tree } from '../../clone/reading/tree.js';
import type { Context } from '../../clone/session/context.js';
import { emitWarning } from '../../clone/session/events.js';
import { commitOrHead, commitsChanging } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { pointersOfFiles } from '../../git/lfs/pointers.js';
import { compareEntries } from '../../manifest/compare.js';
import { revisionsOf, sidesOf } from '../../manifest/history.js';
import { misuse } from '../../support/errors.js';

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

export interface LogOptions {
  path: string;
  /** Whose history to look through; by default, HEAD's. */
  revision?: string;
}

/** The versions of one asset or Git LFS file, newest first. */
export async function log(context: Context, { path, revision }: LogOptions): Promise<LoggedVersion[]> {
  const { git } = context;
  const asked = toAssetPath(context, path);
  const tip = await commitOrHead(git, revision);
  const range = tip === undefined ? [] : [tip];
  const [inManifest, inLfs] = await Promise.all([
    logEntries(context, range, asked),
    logPointers(git, range, asked),
  ]);
  const versions = [...inManifest, ...inLfs];
  if (versions.length === 0 && ((await Tree.recorded(git).stat(asked))?.kind ?? 'git') === 'git') {
    throw misuse(`${path} has never been an asset on this branch`, 'name one file; `s3lfs ls` lists them');
  }
  const isInBoth = inManifest.length > 0 && inLfs.length > 0;
  return isInBoth ? versions.sort((a, b) => Date.parse(b.date) - Date.parse(a.date)) : versions;
}

async function logPointers(git: Git, range: string[], path: string): Promise<LoggedVersion[]> {
  if (!(await keepsLfsFiles(git))) return [];
  const changes = (await commitsChanging(git, range, [`:(literal)${path}`])).flatMap(({ commit, files }) =>
    files.flatMap((file) => (file.path === path ? { ...file, commit } : [])),
  );
  const blobs = changes.map(({ before, after }) => ({ path, oid: after ?? before[0] ?? '' }));
  const pointerOf = await pointersOfFiles(git, blobs);
  return changes.flatMap(({ commit: { id, ...rest }, before, after }) => {
    const { sha256, size } = pointerOf(path, after) ?? {};
    return pointerOf(path, after ?? before[0]) ? { commit: id, ...rest, path, sha256, size } : [];
  });
}

/** Follows renames. */
async function logEntries(context: Context, range: string[], asked: string): Promise<LoggedVersion[]> {
  const names = new Set([asked]);
  const versions: LoggedVersion[] = [];
  for await (const { commit, changes, problems } of revisionsOf(context.git, range)) {
    for (const { message, hint } of problems) emitWarning(context, `skipped ${message}`, hint);
    const own = changes.filter(({ path }) => names.has(path));
    const change = own.find(({ after }) => after) ?? own[0];
    if (!change) continue;
    const { path, before, after } = change;
    const { id, ...rest } = commit;
    versions.push({ commit: id, ...rest, path, sha256: after?.sha256, size: after?.size });
    const origin = before
      ? undefined
      : compareEntries(...sidesOf(changes)).find((each) => each.path === path)?.oldPath;
    if (origin !== undefined) names.add(origin);
  }
  return versions;
}
