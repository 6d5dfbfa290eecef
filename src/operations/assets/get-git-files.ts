import { readFileSync, readlinkSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { inTheWay } from '../../clone/files/swap-file.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { readBlobsOf } from '../../git/blobs.js';
import { Git } from '../../git/git.js';
import { ifPossible } from '../../support/errors.js';
import { createAtomically, lstatIfExists } from '../../support/files.js';
import { isFolderSetting } from '../../worktree/own-files.js';
import { PathGuard } from '../../worktree/path-guard.js';

/** Writes git's own files under `root`. One that is there with other content is kept, unless `force` is set. */
export async function writeGitFiles(origin: Git, place: Git, files: Blob[], force = false) {
  const result = { restored: [] as string[], unchanged: 0, failures: [] as Failure[] };
  // Links come last, so that nothing is written through one.
  const inOrder = files.toSorted((a, b) => Number(a.mode === LINK) - Number(b.mode === LINK));
  for await (const [{ path, mode }, bytes = Buffer.of()] of readBlobsOf(origin, inOrder)) {
    try {
      const problem = new PathGuard(place).problem(
        isFolderSetting(path) ? `${posix.dirname(path)}/any` : path,
      );
      if (problem) throw problem;
      const file = join(place.root, path);
      const stats = lstatIfExists(file);
      if (stats?.isDirectory()) throw inTheWay('a folder');
      const there =
        stats &&
        (stats.isSymbolicLink()
          ? readlinkSync(file, 'buffer')
          : stats.isFile()
            ? readFileSync(file)
            : undefined);
      if (there?.equals(bytes)) result.unchanged++;
      else if (stats && !force) result.failures.push({ path, code: 'edited', ...HAS_OTHER_CONTENT });
      else {
        createAtomically(file, (temporary) => write(temporary, bytes, mode));
        result.restored.push(path);
      }
    } catch (error) {
      result.failures.push(toFailure(path, error));
    }
  }
  return result;
}

export const HAS_OTHER_CONTENT = {
  message: 'kept, because it has other content',
  hint: 'to replace it, add --force',
};

const LINK = '120000';

interface Blob {
  path: string;
  oid: string;
  mode: string;
}

/** As git does, it writes a link as a file where the system has none. */
function write(file: string, bytes: Buffer, mode: string): void {
  if (mode === LINK && ifPossible(() => (symlinkSync(bytes, file), true))) return;
  writeFileSync(file, bytes, { flag: 'wx', mode: mode === '100755' ? 0o777 : 0o666 });
}
