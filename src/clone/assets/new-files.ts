import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { blobIdsOf } from '../../git/blobs.js';
import type { Git } from '../../git/git.js';
import { diffFiles } from '../../git/index-files.js';
import { StatIndex } from '../../local/stat-index.js';
import { once } from '../../support/async.js';
import { pathsOf } from '../../support/collections.js';
import { ifPossible } from '../../support/errors.js';
import { isSmallText, lstatIfExists } from '../../support/files.js';
import type { Filter } from '../../worktree/filter.js';
import { findHidden } from '../../worktree/hidden-files.js';
import { notHiddenByRules } from '../../worktree/ignore-file.js';
import { OwnRules } from '../../worktree/own-rules.js';
import { Pairing } from '../../worktree/pairing.js';
import { spellingOf } from '../../worktree/spelling.js';
import type { WorkTree } from '../session/work-tree.js';

/** What s3lfs's rules hide from git, and is in neither tool. */
export interface NewFiles {
  files: string[];
  /** The files that the user's own ignore rules exclude. With `respect_gitignore`, they are not among `files`. */
  ignored: Set<string>;
  /** Symbolic links, ignore files, and files of git's own that have moved here. */
  forGit: string[];
  /** Those of `files` that have replaced a symbolic link, which git still has. */
  replacing: string[];
}

/** `isAlsoKnown` tells of files that are not new although they have no entry. */
export async function findNewFiles(
  { git, settings }: WorkTree,
  entries: ReadonlyMap<string, unknown>,
  isAlsoKnown?: Filter,
  { index, within }: { index?: StatIndex; within?: string[] } = {},
): Promise<NewFiles> {
  const isKnown = (path: string) => entries.has(path) || isAlsoKnown?.(path) === true;
  const statsOf = (path: string) => ifPossible(() => lstatIfExists(join(git.root, path)));
  if (within?.every((path) => !statsOf(path) || (isKnown(path) && statsOf(path)?.isFile())))
    return { files: [], ignored: new Set(), forGit: [], replacing: [] };
  const spell = spellingOf(git, () => entries.keys());
  const ownRules = new OwnRules(git);
  const everywhere = settings.respectGitignore ? once(() => ownRules.placesOutsideExcluded()) : undefined;
  const [{ files, forGit }, { gone, replacing }] = await Promise.all([
    findHidden(git, isKnown, { spell, everywhere, within, listBeyond: index?.listerBeyond(isKnown) }),
    findChangedInGit(git, isKnown),
  ]);
  const ignored = await ownRules.excludeHidden([...files, ...forGit]);
  const isKept = (path: string) => !ignored.has(path);
  const pairs = new Pairing(gone.keys(), files.filter(isKept));
  // A large file that git had may be on its way to becoming an asset.
  pairs.by((path) => posix.basename(path), { fit: (_, to) => isSmallText(join(git.root, to)) });
  if (pairs.gone.size > 0) {
    const blobs = await blobIdsOf(
      git,
      [...pairs.added].filter((path) => isSmallText(join(git.root, path))),
    );
    pairs.by((path) => gone.get(path) ?? blobs.get(path));
  }
  const fresh = files.filter(
    (path) => !pairs.origins.has(path) && (isKept(path) || !settings.respectGitignore),
  );
  return {
    files: [...fresh, ...replacing],
    ignored,
    forGit: [...forGit.filter(isKept), ...pairs.origins.keys()],
    replacing,
  };
}

/** Git's files that have gone, with their blobs, and its links under s3lfs's rules that have become files. */
async function findChangedInGit(git: Git, isKnown: Filter) {
  const all = await diffFiles(git, ['diff-index', '--diff-filter=DT', 'HEAD', '--'], { allow: [128] });
  const changes = all.filter(({ path }) => !isKnown(path));
  const visible = new Set(changes.length > 0 ? await notHiddenByRules(git, pathsOf(changes)) : []);
  const gone = changes.filter(({ path, kind }) => kind === 'D' && !existsSync(join(git.root, path)));
  return {
    gone: new Map(gone.map(({ path, oid }) => [path, oid])),
    replacing: pathsOf(
      changes.filter(({ path, newMode }) => newMode.startsWith('100') && !visible.has(path)),
    ),
  };
}

/** Says what becomes of files that a folder or glob reaches and the user's own rules ignore. */
export function tellOfIgnored(workTree: WorkTree, paths: string[]): void {
  if (workTree.settings.respectGitignore) {
    const hint = 'to track one all the same, name it: `s3lfs track PATH`';
    workTree.note(paths, 'left out, because your own ignore rules exclude them', hint);
  } else {
    const hint =
      'untrack one with `s3lfs remove PATH`; `respect_gitignore: true` in .s3lfsconfig leaves such files out';
    workTree.warn(paths, 'tracking these, although your own ignore rules exclude them', hint);
  }
}
