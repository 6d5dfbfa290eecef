import { existsSync } from 'node:fs';
import { join, sep } from 'node:path';
import type { Git } from '../git/git.js';
import { S3lfsError } from '../support/errors.js';
import { lstatIfExists } from '../support/files.js';
import { platform } from '../support/platform.js';
import { isOwnPath } from './own-files.js';

/** Decides which of a manifest's paths may be read or written. It remembers folders, so use one for each step. */
export class PathGuard {
  private readonly folders = new Map<string, string | undefined>();

  constructor(private readonly git: Git) {}

  /** Why `path` must not be touched, if so. */
  problem(path: string): S3lfsError | undefined {
    const reason = this.nameProblem(path) ?? this.folderProblem(parentOf(path));
    if (reason === undefined) return undefined;
    return new S3lfsError('unsafe-path', `the path ${reason}`, {
      hint: 'move what is in the way, or drop the entry from the manifest',
    });
  }

  /** What is wrong with the name itself, whatever is on disk. */
  nameProblem(path: string): string | undefined {
    if (/(^|\/)\.{0,2}(\/|$)|\0/.test(path)) return 'is not a plain path inside the work tree';
    if (isOwnPath(path) || fileOf(this.git, `${path}/`).startsWith(this.git.commonDir + sep)) {
      return 'belongs to git or s3lfs';
    }
    if (platform.refusedPaths?.test(path)) return 'is not a valid name on Windows';
    return undefined;
  }

  private folderProblem(folder: string): string | undefined {
    if (folder === '') return undefined;
    if (!this.folders.has(folder))
      this.folders.set(
        folder,
        this.folderProblem(parentOf(folder)) ?? ownProblem(join(this.git.root, folder)),
      );
    return this.folders.get(folder);
  }
}

/** Where a plain path of the work tree is on disk. It is many times faster than `join`. */
export function fileOf({ root }: Pick<Git, 'root'>, path: string): string {
  return (root.endsWith(sep) ? root : root + sep) + (sep === '/' ? path : path.replaceAll('/', sep));
}

function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}

function ownProblem(folder: string): string | undefined {
  if (lstatIfExists(folder)?.isSymbolicLink()) return 'leads through a symbolic link';
  return isRepository(folder) ? 'lies in a nested repository' : undefined;
}

export function isRepository(folder: string): boolean {
  return existsSync(join(folder, '.git'));
}
