import { join } from 'node:path';
import { listIfExists, readIfExists, remove, writeAtomically } from '../support/files.js';
import { isId } from '../support/hash.js';

/** The claims that this clone has made on one bucket and not withdrawn: the hashes of each, by its id. */
export class OwnClaims {
  constructor(private readonly folder: string) {}

  list(): Map<string, string[]> {
    const read = (id: string) => readIfExists(join(this.folder, id))?.toString().split('\n') ?? [];
    return new Map(
      listIfExists(this.folder)
        .filter(isId)
        .map((id) => [id, read(id)]),
    );
  }

  add(id: string, hashes: string[]): void {
    writeAtomically(join(this.folder, id), hashes.join('\n'));
  }

  forget(id: string): void {
    remove(join(this.folder, id));
  }
}
