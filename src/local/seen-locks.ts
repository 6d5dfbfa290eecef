import { type Lock, toLock } from '../store/index.js';
import { textIn } from '../support/collections.js';
import { ifPossible } from '../support/errors.js';
import { writeAtomically } from '../support/files.js';
import { readJsonList } from './notes.js';

/** The bucket's locks as this clone last saw them, for commands that work offline. */
export class SeenLocks {
  constructor(private readonly file: string) {}

  /** By path, in Unicode form NFC. */
  list(): Map<string, Lock> {
    const locks = readJsonList(this.file).map((each) => ({
      ...toLock(each, ''),
      etag: textIn(each, 'etag'),
    }));
    return new Map(locks.map((lock) => [lock.path.normalize(), lock]));
  }

  /** Notes that `locks` are all that `paths` have, or by default, all that there are. */
  update(locks: Lock[], paths?: string[]): void {
    const known = this.list();
    const before = JSON.stringify([...known.values()]);
    for (const path of paths ?? [...known.keys()]) known.delete(path.normalize());
    for (const lock of locks) known.set(lock.path.normalize(), lock);
    const after = JSON.stringify([...known.values()]);
    if (after !== before) ifPossible(() => writeAtomically(this.file, after));
  }
}
