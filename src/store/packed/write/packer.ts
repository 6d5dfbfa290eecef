import { scaleFor } from '../../../chunks/chunker.js';
import { zip } from '../../../support/collections.js';
import { S3lfsError } from '../../../support/errors.js';
import { MiB } from '../../../support/units.js';
import type { UnhashedFile } from '../../content.js';
import type { PackedContext } from '../context.js';
import { isSmall, type Chunk, type Recipe } from '../recipe.js';
import { cutFiles, type CutBatch, type FileChunk } from './cut-files.js';
import type { Deltas, Descendant } from './deltas/deltas.js';
import type { Delta } from './deltas/encoder.js';
import type { Predecessors } from './deltas/predecessors.js';
import type { PackWriter } from './pack-writer.js';
import type { Reuse } from './reuse.js';

/** A file whose chunks are all in packs, stored or on their way. */
export interface PackedFile {
  scale: number;
  chunks: Chunk[];
  readChecksum: string;
}

/** What the packers of one upload share. A repair has nothing but `packs`. */
export interface Packing {
  packs: PackWriter;
  reuse?: Reuse;
  predecessors?: Predecessors;
  deltas?: Deltas;
}

interface OpenFile<F> extends Descendant {
  source: F & UnhashedFile;
  file: string;
  /** One of the previous version's, whose family new packs join. */
  previousPack?: string;
  chunks: Chunk[];
}

const MIN_BULK_SIZE = 16 * MiB;

/** Cuts files, and puts the chunks that the bucket lacks into packs. One call may run at a time. */
export class Packer {
  /** The bytes of the chunks that were known already. */
  reused = 0;

  constructor(
    private readonly context: PackedContext,
    private readonly packing: Packing,
  ) {}

  /** Gives each file's outcome, in order. */
  async *gather<F extends UnhashedFile>(sources: F[]): AsyncGenerator<[F, PackedFile | S3lfsError]> {
    if (sources.length === 0) return;
    const { context } = this;
    const { reuse, deltas } = this.packing;
    for await (const buffer of cutFiles(context.scheduler, await this.open(sources))) {
      for (const batches of independent(buffer)) {
        for (const { of, cuts } of batches) if (!isSmall(of)) await reuse?.offerRelatives(cuts);
        const chosen = await deltas?.choose(context, batches);
        for (const batch of batches) {
          await this.addChunks(batch, chosen);
          const { of, end } = batch;
          if (end !== undefined)
            yield [
              of.source,
              end instanceof S3lfsError
                ? end
                : { scale: of.scale, chunks: of.chunks.splice(0), readChecksum: end },
            ];
        }
      }
    }
  }

  private async open<F extends UnhashedFile>(sources: F[]): Promise<OpenFile<F>[]> {
    const { reuse, predecessors } = this.packing;
    const recipes = (await reuse?.offerEarlier(sources)) ?? new Map<string, Recipe>();
    const lineages = (await predecessors?.lineagesOf(this.context, sources, recipes)) ?? [];
    return zip(sources, lineages).map(([source, lineage]) => {
      const { file, size, previous } = source;
      const recipe = previous && recipes.get(previous.sha256);
      const scale = scaleFor(size, recipe?.scale);
      const previousPack = recipe?.scale === scale ? recipe.chunks.at(-1)?.pack : undefined;
      return { source, file, size, scale, isBulk: size >= MIN_BULK_SIZE, lineage, previousPack, chunks: [] };
    });
  }

  private async addChunks(
    { of, cuts }: CutBatch<OpenFile<unknown>>,
    deltas?: Map<FileChunk, Delta>,
  ): Promise<void> {
    const { context } = this;
    const { packs } = this.packing;
    const { previousPack, isBulk, chunks } = of;
    for (const cut of cuts) {
      const [known, delta] = [packs.find(cut.sha256), deltas?.get(cut)];
      if (known) {
        context.progress.reuse(cut.size);
        this.reused += cut.size;
      }
      const encoded = delta && { encoding: delta.encoding, bases: delta.bases };
      chunks.push(
        known ??
          (await packs.add(context, cut, delta?.stored ?? cut.bytes, { previousPack, isBulk, encoded })),
      );
    }
  }
}

/** Parts `batches`, in order, so that a file comes in a later part than any that may be its predecessor. */
function independent<B extends CutBatch<OpenFile<unknown>>>(batches: B[]): B[][] {
  const parts: B[][] = [];
  const hashes = new Set<string | undefined>();
  for (const batch of batches) {
    const { source, lineage } = batch.of;
    if (parts.length === 0 || lineage?.candidates.some(({ sha256 }) => hashes.has(sha256))) {
      parts.push([]);
      hashes.clear();
    }
    parts.at(-1)?.push(batch);
    hashes.add(source.sha256);
  }
  return parts;
}
