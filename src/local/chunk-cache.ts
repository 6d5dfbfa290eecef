import { readFileSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { once } from '../support/async.js';
import { sum } from '../support/collections.js';
import { ifPossible } from '../support/errors.js';
import { writeAtomically } from '../support/files.js';
import { sha256Of } from '../support/hash.js';
import { HashedFiles } from './hashed-files.js';

/** The chunks that readers have fetched, by hash. It is never a reason to fail. */
export class ChunkCache {
  private readonly files: HashedFiles;
  /** The size of each, least recently used first. It is read when the first is added. */
  private readonly held = once(() => {
    const sizes = this.files.list();
    return { sizes, bytes: sum(sizes.values(), (size) => size) };
  });
  private readonly used = new Set<string>();

  constructor(
    folder: string,
    private readonly limit: number,
  ) {
    this.files = new HashedFiles(folder);
  }

  has(sha256: string): boolean {
    return this.files.find(sha256) !== undefined;
  }

  get(sha256: string): Uint8Array | undefined {
    const file = this.files.find(sha256);
    const bytes = file === undefined ? undefined : ifPossible(() => readFileSync(file));
    if (!bytes || sha256Of(bytes) !== sha256) return undefined;
    if (!this.used.has(sha256)) ifPossible(() => utimesSync(file ?? '', new Date(), new Date()));
    this.used.add(sha256);
    return bytes;
  }

  /**
   * What this run has used stays, and a full cache then takes no more. Otherwise an epoch over a data set that is a little
   * too large would push out each chunk just before it is needed again.
   */
  put(sha256: string, bytes: Uint8Array): void {
    const held = this.held();
    for (const [old, size] of held.sizes) {
      if (held.bytes + bytes.length <= this.limit) break;
      held.sizes.delete(old);
      if (this.used.has(old)) continue;
      ifPossible(() => this.files.drop(old));
      held.bytes -= size;
    }
    if (held.bytes + bytes.length > this.limit) return;
    ifPossible(() => writeAtomically(join(this.files.folder, sha256), bytes));
    held.bytes += bytes.length;
    this.used.add(sha256);
  }

  bytes(): number {
    return this.files.bytes();
  }

  clear(): void {
    ifPossible(() => rmSync(this.files.folder, { recursive: true, force: true }));
  }
}
