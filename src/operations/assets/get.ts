import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from '../../clone/assets/inspect.js';
import { matchedBy, selectFrom, toSelectors } from '../../clone/assets/select.js';
import { type CheckoutResult, replace } from '../../clone/files/replace.js';
import { entriesOf, keepsLfsFiles, Tree } from '../../clone/reading/tree.js';
import type { RepositoryOptions } from '../../clone/session/context.js';
import { Session } from '../../clone/session/session.js';
import { readBlobs } from '../../git/blobs.js';
import { findCommit, listTree } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { filteredByLfs } from '../../git/lfs/pointers.js';
import { LFS_CONFIG_FILE, SERVER_URL } from '../../git/lfs/server-url.js';
import { cloneSkeleton, fetchBlobs, fetchCommit } from '../../git/skeleton.js';
import type { ManifestView } from '../../manifest/manifest.js';
import { noManifest } from '../../manifest/manifest-file.js';
import { oidsOf, pathsOf } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import type { Filter } from '../../worktree/filter.js';
import { CONFIG_FILE, isManifestPath } from '../../worktree/own-files.js';
import type { Place } from '../../worktree/selector.js';
import { inOutputFolder } from './output-folder.js';

export interface GetOptions {
  /** Files, folders or globs, from the root of the repository. */
  paths: string[];
  /** By default, the tip of the default branch. */
  revision?: string;
  /** The folder to write them in, under their own paths. By default, the current one. */
  output?: string;
  /** Replace files there that have other content. */
  force?: boolean;
}

export interface GetResult extends Omit<CheckoutResult, 'removed'> {
  /** The commit that they are from. */
  commit: string;
}

export async function get(url: string, options: GetOptions & RepositoryOptions): Promise<GetResult> {
  const { revision, output = '.', force } = options;
  const paths = options.paths.map((path) => path.replace(/^\/+/, '') || '.');
  if (paths.length === 0) throw misuse('nothing to get', 'give a PATH, or . for all');
  return inOutputFolder(output, async (root, scratch) => {
    const origin = await cloneSkeleton(url, join(scratch, 'git'));
    const commit = await (revision === undefined ? defaultTip(origin, url) : fetchCommit(origin, revision));
    const context = { ...options, cwd: root, git: Git.absent(root, scratch), origin };
    const tree = Tree.at(origin, commit);
    const files = await tree.listLarge('', await fetchNeeded(context, origin, commit, paths));
    const [header, entries] = [files[0]?.header ?? (await tree.header()), entriesOf(files)];
    if (!header) throw noManifest(revision ?? url);
    const selectors = await toSelectors(context, paths, [...entries.keys()]);
    const selected = selectFrom([...entries.keys()], selectors, {
      what: `asset in ${revision ?? 'the default branch'}`,
      hint: 'give paths from the root of the repository; files that git itself holds are not fetched',
    });
    const target = { header, entries };
    return {
      commit,
      ...(await Session.run(context, header, (session) => write(session, target, selected, force))),
    };
  });
}

async function write(session: Session, target: ManifestView, paths: string[], force?: boolean) {
  const look = (some: string[]) => inspect(session, some, target.entries);
  const result = await replace(session, target, await look(paths), { force });
  const { restored, unchanged, failures, bytes, reusedBytes, transferredBytes } = result;
  const kept = await look(failures.flatMap(({ path, code }) => (code === 'edited' ? path : [])));
  // Another run may have put the same file there meanwhile.
  const same = new Set(kept.flatMap(({ path, state }) => (state === 'clean' ? path : [])));
  const others = new Set(kept.flatMap(({ path, disk }) => (disk ? path : [])));
  const why = { message: 'kept, because it has other content', hint: 'to replace it, add --force' };
  return {
    restored,
    unchanged: unchanged + same.size,
    bytes,
    reusedBytes,
    transferredBytes,
    failures: failures.flatMap((failure) =>
      same.has(failure.path) ? [] : { ...failure, ...(others.has(failure.path) && why) },
    ),
  };
}

async function defaultTip(git: Git, url: string): Promise<string> {
  const commit = await findCommit(git, 'HEAD');
  if (commit !== undefined) return commit;
  throw misuse(`${url} has no commit on its default branch`, 'name a branch with --rev');
}

/** Takes from git the manifest, the settings, and the pointers of the Git LFS files among `paths`. Gives which pointers it has. */
async function fetchNeeded(place: Place, git: Git, commit: string, paths: string[]): Promise<Filter> {
  const files = await listTree(git, commit);
  const settings = [CONFIG_FILE, LFS_CONFIG_FILE];
  const fetch = (isWanted: Filter) => fetchBlobs(git, oidsOf(files.filter(({ path }) => isWanted(path))));
  await fetch((path) => isManifestPath(path) || settings.includes(path));
  // An old commit's Git LFS files may have been imported since.
  for (const tip of ['HEAD', commit])
    for await (const [name, bytes] of readBlobs(git, settings, (path) => `${tip}:${path}`))
      if (bytes && (name === CONFIG_FILE ? tip === commit : bytes.includes(SERVER_URL)))
        writeFileSync(join(git.root, name), bytes);
  if (!(await keepsLfsFiles(git))) return () => false;

  const selectors = await toSelectors(place, paths, pathsOf(files));
  await git.run(['read-tree', commit]);
  const inLfs = await filteredByLfs(git, pathsOf(files).filter(matchedBy(selectors)), { cached: true });
  await fetch((path) => inLfs.has(path));
  return (path) => inLfs.has(path);
}
