import { Git } from '../git/git.js';
import { once } from '../support/async.js';
import { ifPossible } from '../support/errors.js';
import { readIfExists, writeAtomically } from '../support/files.js';
import { cloneFile } from './files.js';

/** The hashes that this clone has purged. Their files may still be on disk, and must not pass for new ones. */
export class PurgedHere {
  private readonly file: string;
  readonly list = once(
    () =>
      new Set(
        ifPossible(() => readIfExists(this.file))
          ?.toString()
          .split('\n'),
      ),
  );

  constructor(git: Git) {
    this.file = cloneFile(git, 'purged');
  }

  add(hashes: Iterable<string>): void {
    for (const sha256 of hashes) this.list().add(sha256);
    this.save();
  }

  /** For content that has been stored again. */
  forget(sha256: string): void {
    if (this.list().delete(sha256)) this.save();
  }

  private save(): void {
    ifPossible(() => writeAtomically(this.file, [...this.list()].join('\n')));
  }
}
