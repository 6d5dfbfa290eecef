import { scaleFor } from '../../chunks/chunker.js';
import type { Cut } from '../../engine/tasks/cut.js';
import { S3lfsError } from '../../support/errors.js';
import type { Prospect } from '../store.js';
import { isSmall } from './catalog.js';
import { cutFiles } from './cut-files.js';
import { PackWriter } from './pack-writer.js';
import type { Parts } from './parts.js';
import type { Chunk } from './recipe.js';
import { Reuse } from './reuse.js';

/** A file whose chunks are all in packs, stored or on their way. */
export interface Gathered {
  scale: number;
  chunks: Chunk[];
  witness: string;
}

/** Cuts files, and puts the chunks that the bucket lacks into packs. One call may run at a time. */
export class Gatherer {
  /** The bytes of the chunks that were known already. */
  reused = 0;

  constructor(
    private readonly parts: Parts,
    private readonly packs: PackWriter,
    private readonly reuse?: Reuse,
  ) {}

  /** Gives each file's outcome, in order. */
  async *gather<F extends Prospect>(sources: F[]): AsyncGenerator<[F, Gathered | S3lfsError]> {
    if (sources.length === 0) return;
    const recipes = await this.reuse?.offerEarlier(sources);
    const files = sources.map((source) => {
      const { file, size, previous } = source;
      const recipe = previous && recipes?.get(previous.sha256);
      const scale = scaleFor(size, recipe?.scale);
      return { source, file, size, scale, earlier: recipe?.scale === scale ? recipe.chunks : undefined };
    });
    let chunks: Chunk[] = [];
    for await (const stretch of cutFiles(this.parts.scheduler, files)) {
      const { source, size, scale, earlier } = stretch.of;
      if ('cuts' in stretch) {
        if (!isSmall({ size })) await this.reuse?.offerRelatives(stretch.cuts);
        await this.addChunks(stretch, chunks, earlier?.at(-1)?.pack);
        continue;
      }
      yield [source, 'error' in stretch ? stretch.error : { scale, chunks, witness: stretch.witness }];
      chunks = [];
    }
  }

  private async addChunks(
    { cuts, bytes }: { cuts: Cut[]; bytes: Uint8Array },
    chunks: Chunk[],
    kin?: string,
  ): Promise<void> {
    let offset = 0;
    for (const cut of cuts) {
      const known = this.packs.find(cut.sha256);
      if (known) {
        this.parts.progress.reuse(cut.size);
        this.reused += cut.size;
      }
      chunks.push(
        known ?? (await this.packs.add(this.parts, cut, bytes.subarray(offset, offset + cut.size), kin)),
      );
      offset += cut.size;
    }
  }
}
