import * as fs from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Git } from '../../git/git.js';
import { S3lfsError, systemCode } from '../../support/errors.js';
import { createAtomically, lstatIfExists, signatureOf } from '../../support/files.js';
import type { Cache } from '../../local/cache.js';
import { PathGuard } from '../../worktree/path-guard.js';
import { stampOf, type Stamp } from '../../local/stamp.js';
import type { State, Version } from '../../local/state.js';

/** The file that a command saw at a path and decided may go. */
export interface Seen {
  sha256: string;
  stamp: Stamp;
}

/** Setting a new file's time a little back lets any later write show in its signature. */
const BACKDATE_MS = 20;

/** The only code that changes assets on disk. It touches a path only if the path still holds what was `seen`. */
export class Writer {
  constructor(
    private readonly git: Git,
    private readonly state: State,
    private readonly cache: Cache,
  ) {}

  /** Moves `staged`, whose hash has been checked, to `path`. The file it replaces goes to the cache. */
  place(path: string, staged: string, version: Version, seen: Seen | undefined): void {
    const file = this.confirm(path, undefined);
    makeFolder(dirname(file));
    if (lstatIfExists(file)?.isDirectory()) removeEmptyFolders(file);
    setMode(staged, version.executable);
    const time = new Date(Date.now() - BACKDATE_MS);
    fs.utimesSync(staged, time, time);
    this.vacate(file, seen);
    try {
      fs.renameSync(staged, file);
    } catch (error) {
      if (systemCode(error) !== 'EXDEV') throw error;
      createAtomically(file, (temporary) => {
        fs.copyFileSync(staged, temporary);
        this.vacate(file, undefined);
      });
      fs.unlinkSync(staged);
    }
    this.record(path, file, version);
  }

  /** Changes the mode of a file whose content is already right. */
  setMode(path: string, version: Version, seen: Seen): void {
    const file = this.confirm(path, seen);
    setMode(file, version.executable);
    this.record(path, file, version);
  }

  /** Takes the file at `path` out of the work tree, with any folders that this leaves empty. */
  remove(path: string, seen: Seen): void {
    const file = this.confirm(path, undefined);
    this.vacate(file, seen);
    this.state.dropBase(path);
    removeEmptyParents(this.git.root, file);
  }

  private confirm(path: string, seen: Seen | undefined): string {
    const problem = new PathGuard(this.git).problem(path);
    if (problem) throw problem;
    const file = join(this.git.root, path);
    if (seen && !isUnchanged(fs.lstatSync(file, { bigint: true }), seen)) throw editedMeanwhile();
    return file;
  }

  private vacate(file: string, seen: Seen | undefined): void {
    const stats = lstatIfExists(file);
    if (!stats) return;
    if (!stats.isFile()) throw inTheWay('a link or special file');
    if (!seen || !isUnchanged(stats, seen)) throw editedMeanwhile();
    this.cache.adopt(file, seen.sha256);
  }

  private record(path: string, file: string, version: Version): void {
    this.state.setBase(path, version);
    this.state.setHash(path, version.sha256, stampOf(fs.lstatSync(file, { bigint: true })));
  }
}

export function removeEmptyParents(root: string, file: string): void {
  try {
    for (let folder = dirname(file); folder !== root && folder !== userFolder(); folder = dirname(folder)) {
      fs.rmdirSync(folder);
    }
  } catch {
    // The folder holds something else.
  }
}

/** The folder that the user's shell is in. Git runs a hook at the root, and says where it came from. */
function userFolder(): string {
  return resolve(process.env.GIT_PREFIX ?? '');
}

function isUnchanged(stats: fs.BigIntStats, seen: Seen): boolean {
  return signatureOf(stats) === seen.stamp.signature;
}

function editedMeanwhile(): S3lfsError {
  return new S3lfsError(
    'edited',
    'something else wrote to this path while s3lfs was running, so it was kept',
    {
      hint: 'see `s3lfs status`, then run the command again',
    },
  );
}

function inTheWay(what: string): S3lfsError {
  return new S3lfsError('edited', `${what} is in the way`, { hint: 'move it, then run the command again' });
}

function makeFolder(folder: string): void {
  try {
    fs.mkdirSync(folder, { recursive: true });
  } catch (error) {
    const code = systemCode(error);
    throw code === 'EEXIST' || code === 'ENOTDIR' ? inTheWay("a file with its folder's name") : error;
  }
}

function removeEmptyFolders(folder: string): void {
  for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
    if (!entry.isDirectory()) throw inTheWay('a folder with files in it');
    removeEmptyFolders(join(folder, entry.name));
  }
  fs.rmdirSync(folder);
}

/** Like git, lets whoever may read the file run it. The owner may always write. */
function setMode(file: string, executable: boolean): void {
  const mode = fs.statSync(file).mode & 0o777;
  const wanted = (mode & 0o666) | 0o200 | (executable ? (mode & 0o444) >> 2 : 0);
  if (wanted !== mode) fs.chmodSync(file, wanted);
}
