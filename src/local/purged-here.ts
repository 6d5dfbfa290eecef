import { statSync } from 'node:fs';
import { once } from '../support/async.js';
import { ifPossible } from '../support/errors.js';
import { writeAtomically } from '../support/files.js';
import { readLines } from './notes.js';

/** The hashes that this clone has purged. Their files may still be on disk, and must not pass for new ones. */
export class PurgedHere {
  readonly list = once(() => new Set(readLines(this.file)));

  constructor(private readonly file: string) {}

  add(hashes: Iterable<string>): void {
    for (const sha256 of hashes) this.list().add(sha256);
    this.save();
  }

  /** Whether a file was there, as it is, at the last purge. Only such a one is worth hashing. */
  mayHaveLeft(file: string): boolean {
    const timeOf = (each: string) => ifPossible(() => statSync(each).mtimeMs) ?? NaN;
    return this.list().size > 0 && timeOf(file) <= timeOf(this.file);
  }

  /** For content that has been stored again. */
  forget(sha256: string): void {
    if (this.list().delete(sha256)) this.save();
  }

  private save(): void {
    ifPossible(() => writeAtomically(this.file, [...this.list()].join('\n')));
  }
}
