import { Git } from '../../git/git.js';
import { filteredByLfs } from '../../git/lfs/pointers.js';
import type { Entries } from '../../manifest/entry.js';
import { pathsOf } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { count, withCommas } from '../../support/units.js';
import type { WorkTree } from '../session/work-tree.js';
import type { Scan } from './scan.js';

const MIN_FILES = 10;
const MIN_SHARE = 0.9;

/** Whether so many of a work tree's files are missing that an accident, such as `git clean -x`, is the likely cause. */
export function isMassDeletion(missing: number, all: () => number): boolean {
  return missing >= MIN_FILES && missing >= MIN_SHARE * all();
}

/** For a command that would record the deletion of assets that nobody has named. */
export function refuseMassDeletion({ state }: WorkTree, entries: Entries, deleted: string[]): void {
  if (deleted.length < MIN_FILES) return;
  refuse(deleted, state.paths().filter((path) => entries.has(path)).length, '`s3lfs sync`');
}

/** The same for Git LFS's files, whose deletions `git commit -a` takes. */
export async function refuseMassDeletionInLfs(git: Git, scan: Scan): Promise<void> {
  const missing = pathsOf(
    (await scan.inGit()).filter(
      ({ holder, isInIndex, isOnDisk }) => holder === 'lfs' && isInIndex && !isOnDisk,
    ),
  );
  if (missing.length < MIN_FILES) return;
  const all = await filteredByLfs(git, [...(await git.indexedPaths())]);
  refuse(missing, all.size, '`s3lfs restore .`');
}

function refuse(deleted: string[], all: number, wayBack: string): void {
  if (!isMassDeletion(deleted.length, () => all)) return;
  const message = `nothing was changed, because ${withCommas(deleted.length)} of this work tree's ${count(all, 'asset')} are missing, such as ${deleted[0] ?? ''}`;
  const hint = `bring them back with ${wayBack}; to delete them for everyone, name them or their folder: \`s3lfs rm PATH\``;
  throw new S3lfsError('changed', message, { hint });
}
