import { join } from 'node:path';
import { listIfExists, readText, remove, writeAtomically } from '../support/files.js';
import { isId } from '../support/hash.js';

/** The claims that this clone has made on one bucket and not withdrawn: the hashes of each, by its id. */
export class OwnClaims {
  constructor(private readonly folder: string) {}

  list(): Map<string, string[]> {
    const ids = listIfExists(this.folder).filter(isId);
    return new Map(ids.map((id) => [id, readText(join(this.folder, id)).split('\n')]));
  }

  add(id: string, hashes: string[]): void {
    writeAtomically(join(this.folder, id), hashes.join('\n'));
  }

  forget(id: string): void {
    remove(join(this.folder, id));
  }
}
