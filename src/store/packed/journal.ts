import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { unlessAbsent } from '../../bucket/bucket.js';
import { sum, totalSize } from '../../support/collections.js';
import { ifPossible } from '../../support/errors.js';
import { remove, writeAtomically } from '../../support/files.js';
import { isId } from '../../support/hash.js';
import { DAY_MS } from '../../support/units.js';
import type { StoreContext } from '../context.js';
import type { Chunk } from './recipe.js';

/** No recipe protects these packs, so they are reused only while they are new. */
export const MAX_JOURNAL_AGE_MS = 3 * DAY_MS;

/** The packs that this clone has uploaded and no recipe may name yet, a file each, so that a rerun resumes. */
export class Journal {
  private recovered?: Promise<Chunk[]>;

  constructor(
    private readonly context: StoreContext,
    private readonly folder: string,
  ) {}

  record(pack: string, chunks: Chunk[]): void {
    const recipe = { sha256: pack + pack, size: totalSize(chunks), scale: 0, chunks };
    // Without the record, a rerun sends this pack again.
    ifPossible(() => writeAtomically(join(this.folder, pack), this.context.format.encodeRecipes([recipe])));
  }

  /** The chunks of recorded packs that the bucket still holds. It asks once, however many uploads follow, and not for the bases of deltas. */
  recover(): Promise<Chunk[]> {
    return (this.recovered ??= this.confirm());
  }

  private async confirm(): Promise<Chunk[]> {
    const { bucket, format } = this.context;
    const packs = (ifPossible(() => readdirSync(this.folder)) ?? []).filter(isId);
    const recovered = await Promise.all(
      packs.map(async (pack) => {
        const chunks = this.read(pack);
        const length = sum(chunks, (chunk) => chunk.length);
        if (length > 0 && (await unlessAbsent(bucket.size(format.keyOf('pack', pack)))) === length)
          return chunks;
        this.forget(pack);
        return [];
      }),
    );
    return recovered.flat();
  }

  forget(pack: string): void {
    ifPossible(() => remove(join(this.folder, pack)));
  }

  private read(pack: string): Chunk[] {
    const file = join(this.folder, pack);
    try {
      if (Date.now() - statSync(file).mtimeMs > MAX_JOURNAL_AGE_MS) return [];
      const chunks = this.context.format.decodeRecipes(pack, readFileSync(file), () => true)[0]?.chunks ?? [];
      // They are the first content's that names them.
      return chunks.map((chunk) => ({ ...chunk, origin: undefined }));
    } catch {
      return [];
    }
  }
}
