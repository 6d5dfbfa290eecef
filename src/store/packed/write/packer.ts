import { scaleFor } from '../../../chunks/chunker.js';
import type { Cut } from '../../../engine/tasks/cut.js';
import { totalSize } from '../../../support/collections.js';
import { S3lfsError } from '../../../support/errors.js';
import type { UnhashedFile } from '../../content.js';
import type { PackedContext } from '../context.js';
import { fetchBases } from '../read/pack-reader.js';
import { type Chunk, isSmall, placeOf } from '../recipe.js';
import { cutFiles } from './cut-files.js';
import { type AddOptions, PackWriter } from './pack-writer.js';
import { Reuse } from './reuse.js';

/** A file whose chunks are all in packs, stored or on their way. */
export interface PackedFile {
  scale: number;
  chunks: Chunk[];
  readChecksum: string;
}

/** Cuts files, and puts the chunks that the bucket lacks into packs. One call may run at a time. */
export class Packer {
  /** The bytes of the chunks that were known already. */
  reused = 0;

  constructor(
    private readonly context: PackedContext,
    private readonly packs: PackWriter,
    private readonly reuse?: Reuse,
  ) {}

  /** Gives each file's outcome, in order. */
  async *gather<F extends UnhashedFile>(sources: F[]): AsyncGenerator<[F, PackedFile | S3lfsError]> {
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
        await this.addChunks(batch, chunks, earlier);
        continue;
      }
      yield [source, 'error' in batch ? batch.error : { scale, chunks, readChecksum: batch.readChecksum }];
      chunks = [];
    }
  }

  private async addChunks(
    { cuts, bytes }: { cuts: Cut[]; bytes: Uint8Array },
    chunks: Chunk[],
    earlier?: Chunk[],
  ): Promise<void> {
    const previousPack = earlier?.at(-1)?.pack;
    const bases = earlier && (await this.findBases(cuts, chunks, earlier));
    let offset = 0;
    for (const cut of cuts) {
      const known = this.packs.find(cut.sha256);
      if (known) {
        this.context.progress.reuse(cut.size);
        this.reused += cut.size;
      }
      const own = bytes.subarray(offset, (offset += cut.size));
      chunks.push(
        known ?? (await this.packs.add(this.context, cut, own, { previousPack, bases: bases?.get(cut) })),
      );
    }
  }

  /** For each new one of `cuts`, which follow `done`, the bases that the format chooses and the bucket can give. */
  private async findBases(
    cuts: Cut[],
    done: Chunk[],
    earlier: Chunk[],
  ): Promise<Map<Cut, AddOptions['bases']>> {
    const { format } = this.context;
    if (!format.chooseBases) return new Map();
    let position = totalSize(done);
    const chosen = new Map<Cut, Chunk[]>();
    for (const cut of cuts) {
      if (!this.packs.find(cut.sha256)) chosen.set(cut, format.chooseBases(position, earlier));
      position += cut.size;
    }
    const fetched = await fetchBases(this.context, [...chosen.values()].flat());
    const withBytes = (base: Chunk): [Chunk, Uint8Array][] => {
      const bytes = fetched.get(placeOf(base));
      return bytes ? [[base, bytes]] : [];
    };
    return new Map(Array.from(chosen, ([cut, bases]) => [cut, bases.flatMap(withBytes)]));
  }
}
