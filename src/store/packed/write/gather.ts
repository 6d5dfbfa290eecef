import { scaleFor } from '../../../chunks/chunker.js';
import type { Cut } from '../../../engine/tasks/cut.js';
import { S3lfsError } from '../../../support/errors.js';
import type { UnhashedFile } from '../../content.js';
import { isSmall } from '../catalog.js';
import type { PackedContext } from '../context.js';
import type { Chunk } from '../recipe.js';
import { cutFiles } from './cut-files.js';
import { PackWriter } from './pack-writer.js';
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
    private readonly context: PackedContext,
    private readonly packs: PackWriter,
    private readonly reuse?: Reuse,
  ) {}

  /** Gives each file's outcome, in order. */
  async *gather<F extends UnhashedFile>(sources: F[]): AsyncGenerator<[F, Gathered | S3lfsError]> {
    if (sources.length === 0) return;
    const recipes = await this.reuse?.offerEarlier(sources);
    const files = sources.map((source) => {
      const { file, size, previous } = source;
      const recipe = previous && recipes?.get(previous.sha256);
      const scale = scaleFor(size, recipe?.scale);
      return { source, file, size, scale, earlier: recipe?.scale === scale ? recipe.chunks : undefined };
    });
    let chunks: Chunk[] = [];
    for await (const batch of cutFiles(this.context.scheduler, files)) {
      const { source, size, scale, earlier } = batch.of;
      if ('cuts' in batch) {
        if (!isSmall({ size })) await this.reuse?.offerRelatives(batch.cuts);
        await this.addChunks(batch, chunks, earlier?.at(-1)?.pack);
        continue;
      }
      yield [source, 'error' in batch ? batch.error : { scale, chunks, witness: batch.witness }];
      chunks = [];
    }
  }

  private async addChunks(
    { cuts, bytes }: { cuts: Cut[]; bytes: Uint8Array },
    chunks: Chunk[],
    previousPack?: string,
  ): Promise<void> {
    let offset = 0;
    for (const cut of cuts) {
      const known = this.packs.find(cut.sha256);
      if (known) {
        this.context.progress.reuse(cut.size);
        this.reused += cut.size;
      }
      chunks.push(
        known ??
          (await this.packs.add(this.context, cut, bytes.subarray(offset, offset + cut.size), previousPack)),
      );
      offset += cut.size;
    }
  }
}
