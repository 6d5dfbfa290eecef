import { join } from 'node:path';
import { inspect } from '../../clone/assets/inspect.js';
import { matchedBy, selectFrom, toSelectors } from '../../clone/assets/select.js';
import { replace, type CheckoutResult } from '../../clone/files/replace.js';
import { entriesOf, Tree } from '../../clone/reading/tree.js';
import type { Context, RepositoryOptions } from '../../clone/session/context.js';
import { emitWarning } from '../../clone/session/events.js';
import { Session } from '../../clone/session/session.js';
import { adoptSettings } from '../../clone/settings/skeleton-settings.js';
import { findCommit, listTree } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { ancestorsOf, atOrUnder } from '../../git/ignore-rules.js';
import { listIndex, SUBMODULE_MODE } from '../../git/index-files.js';
import { filteredByLfs } from '../../git/lfs/pointers.js';
import { cloneSkeleton, fetchBlobs, fetchCommit } from '../../git/skeleton.js';
import { noManifest } from '../../manifest/manifest-file.js';
import type { ManifestView } from '../../manifest/manifest.js';
import { oidsOf, pathsOf } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { compareText } from '../../support/text.js';
import { isFolderSetting, isOwnPath } from '../../worktree/own-files.js';
import { isRepository } from '../../worktree/path-guard.js';
import type { Place, Selector } from '../../worktree/selector.js';
import { deleteExtraFiles, findExtraFiles, trackedIn } from './extra-files.js';
import { HAS_OTHER_CONTENT, writeGitFiles } from './get-git-files.js';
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
  /** Delete the files there that `paths` reach and the revision lacks. */
  delete?: boolean;
}

export interface GetResult extends Omit<CheckoutResult, 'removed'> {
  /** The commit that they are from. */
  commit: string;
  /** The files that `paths` reach and the revision lacks: those that are still there, and those that were deleted. */
  extra: string[];
  deleted: string[];
}

export async function get(url: string, options: GetOptions & RepositoryOptions): Promise<GetResult> {
  const { revision, output = '.', force } = options;
  const paths = options.paths.map((path) => path.replace(/^\/+/, '') || '.');
  if (paths.length === 0) throw misuse('nothing to get', 'give a PATH, or . for all');
  return inOutputFolder(output, async (root, scratch) => {
    const origin = await cloneSkeleton(url, join(scratch, 'git'));
    const commit = await (revision === undefined ? defaultTip(origin, url) : fetchCommit(origin, revision));
    const context = { ...options, cwd: root, git: Git.absent(root, scratch), origin };
    const blobs = await fetchNeeded(context, origin, commit, paths);
    const tree = Tree.at(origin, commit);
    const large = await tree.listLarge('', (path) => blobs.has(path));
    const [header, entries] = [large[0]?.header ?? (await tree.header()), entriesOf(large)];
    if (!header) throw noManifest(revision ?? url);
    const known = [...entries.keys(), ...blobs.keys()];
    const selectors = await toSelectors(context, paths, known);
    const selected = new Set(
      selectFrom(known, selectors, {
        what: `file in ${revision ?? 'the default branch'}`,
        hint: 'give paths from the root of the repository',
      }),
    );
    const extra = findExtraFiles(context.git, selectors, [
      ...entries.keys(),
      ...pathsOf(await listTree(origin, commit)),
      ...(await trackedIn(root)),
    ]);
    if (options.delete && isRepository(root) && selectors.some(({ path }) => path === ''))
      throw misuse(
        `${root} is a git work tree, and --delete would take its own files`,
        'name a folder with -o',
      );
    const [isUnder, folders] = [atOrUnder(selected), new Set([...selected].flatMap(ancestorsOf))];
    const doomed = options.delete ? extra.filter((path) => isUnder(path) || folders.has(path)) : [];
    const undeleted = deleteExtraFiles(context.git, doomed);
    if (!options.delete)
      emitWarning(context, 'these are not in that revision, and stay', 'to remove them, add --delete', extra);
    const assets = [...entries.keys()].filter((path) => selected.has(path));
    const result = await Session.run(context, header, (session) =>
      write(session, { header, entries }, assets, force),
    );
    const own = [...blobs.values()].filter(({ path }) => selected.has(path) && !entries.has(path));
    const others = await writeGitFiles(origin, context.git, own, force);
    await warnOfLeftOut(context, origin, pathsOf(own), selectors);
    // But for those that were in the way, old files go only once the new ones have come.
    const gone = new Set(doomed);
    if (options.delete && result.failures.length + others.failures.length === 0) {
      undeleted.push(
        ...deleteExtraFiles(
          context.git,
          extra.filter((path) => !gone.has(path)),
        ),
      );
      for (const path of extra) gone.add(path);
    }
    for (const { path } of undeleted) gone.delete(path);
    return {
      ...result,
      commit,
      restored: [...result.restored, ...others.restored].sort(compareText),
      unchanged: result.unchanged + others.unchanged,
      extra: extra.filter((path) => !gone.has(path)),
      deleted: extra.filter((path) => gone.has(path)),
      failures: [...undeleted, ...result.failures, ...others.failures],
    };
  });
}

async function warnOfLeftOut(
  context: Context,
  origin: Git,
  own: string[],
  selectors: Selector[],
): Promise<void> {
  const pointers = [...(await filteredByLfs(origin, own, { cached: true }))];
  emitWarning(
    context,
    'another server has these Git LFS files, so only their pointers were written',
    undefined,
    pointers,
  );
  const submodules = pathsOf((await listIndex(origin)).filter(({ mode }) => mode === SUBMODULE_MODE));
  emitWarning(
    context,
    'left out these submodules',
    'get each from its own repository',
    submodules.filter(matchedBy(selectors)),
  );
}

async function write(session: Session, target: ManifestView, paths: string[], force?: boolean) {
  const look = (some: string[]) => inspect(session, some, target.entries);
  const result = await replace(session, target, await look(paths), { force });
  const { restored, unchanged, failures, bytes, reusedBytes, transferredBytes } = result;
  const kept = await look(failures.flatMap(({ path, code }) => (code === 'edited' ? path : [])));
  // Another run may have put the same file there meanwhile.
  const same = new Set(kept.flatMap(({ path, state }) => (state === 'clean' ? path : [])));
  const others = new Set(kept.flatMap(({ path, disk }) => (disk ? path : [])));

  return {
    restored,
    unchanged: unchanged + same.size,
    bytes,
    reusedBytes,
    transferredBytes,
    failures: failures.flatMap((failure) =>
      same.has(failure.path) ? [] : { ...failure, ...(others.has(failure.path) && HAS_OTHER_CONTENT) },
    ),
  };
}

async function defaultTip(git: Git, url: string): Promise<string> {
  const commit = await findCommit(git, 'HEAD');
  if (commit !== undefined) return commit;
  throw misuse(`${url} has no commit on its default branch`, 'name a branch with --rev');
}

/** Takes from git the manifest, the settings, and the files and pointers that `paths` name, which it gives. */
async function fetchNeeded(place: Place, git: Git, commit: string, paths: string[]) {
  const files = await listTree(git, commit);
  await adoptSettings(git, commit);
  const isNamed = matchedBy(await toSelectors(place, paths, pathsOf(files)));
  const wanted = files.filter(({ path }) => isNamed(path) && (!isOwnPath(path) || isFolderSetting(path)));
  await fetchBlobs(git, oidsOf(wanted));
  return new Map(wanted.map((file) => [file.path, file]));
}
