import { isSameLock, toLock, type Lock, type LockName } from '../store/index.js';
import { textIn } from '../support/collections.js';
import { ifPossible } from '../support/errors.js';
import { cloneFile } from './files.js';
import { readJsonList, writeJsonList } from './notes.js';

/** The bucket's locks as this clone last saw them, for commands that work offline. */
export class SeenLocks {
  private readonly file: string;
  private readonly brokenFile: string;

  constructor(git: { commonDir: string }) {
    [this.file, this.brokenFile] = [cloneFile(git, 'locks.json'), cloneFile(git, 'broken-locks.json')];
  }

  all(): Lock[] {
    return readJsonList(this.file).map((each) => ({ ...toLock(each, ''), etag: textIn(each, 'etag') }));
  }

  /** Those of one scope, by path, in Unicode form NFC. */
  inScope(branch: string | undefined): Map<string, Lock> {
    return new Map(
      this.all().flatMap((lock) => (lock.branch === branch ? [[lock.path.normalize(), lock]] : [])),
    );
  }

  /** Notes that `locks` are all that `names` have, or by default, all that there are. Gives those that have gone. */
  update(locks: Lock[], names?: LockName[]): Lock[] {
    const before = this.all();
    const known = new Map(names ? before.map((lock) => [nameOf(lock), lock]) : []);
    for (const name of names ?? []) known.delete(nameOf(name));
    for (const lock of locks) known.set(nameOf(lock), lock);
    const after = [...known.values()];
    if (JSON.stringify(after) !== JSON.stringify(before)) ifPossible(() => writeJsonList(this.file, after));
    return before.filter((lock) => [known.get(nameOf(lock))].every((now) => !now || !isSameLock(now, lock)));
  }

  /** This clone's locks that someone else has released, until a pull has told the user. */
  broken(): Lock[] {
    return readJsonList(this.brokenFile).map((each) => toLock(each, ''));
  }

  updateBroken(added: Lock[], settled: LockName[]): void {
    const names = new Set([...added, ...settled].map(nameOf));
    const rest = this.broken().filter((lock) => !names.has(nameOf(lock)));
    if (names.size > 0) ifPossible(() => writeJsonList(this.brokenFile, [...rest, ...added]));
  }
}

/** Equal for the same path in the same scope. No branch has a colon in its name. */
export function nameOf({ path, branch = '' }: LockName): string {
  return `${branch}:${path.normalize()}`;
}
