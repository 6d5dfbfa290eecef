import { notFound } from '../../backend/object-errors.js';
import { hashesOf } from '../../support/collections.js';
import type {
  Content,
  Layout,
  Problems,
  Receiver,
  Settle,
  Source,
  UploadOptions,
  Want,
  Waves,
} from '../content.js';
import { missingContent } from '../errors.js';
import type { PackedFormats } from './formats.js';

/** Stands in for the plain layout in an encrypted store, which has all content packed. A bare entry has no size to ask with. */
export class PackedByHash implements Layout {
  constructor(private readonly packed: PackedFormats) {}

  async upload<S extends Source>(waves: Waves<S>, settle: Settle<S>, options?: UploadOptions): Promise<void> {
    for await (const wave of waves) {
      // One with no file was to be copied from another path, and here all paths share one copy.
      const [twins, files] = [wave.filter(({ file }) => file === ''), wave.filter(({ file }) => file !== '')];
      const absent = await this.absent(twins);
      for (const source of twins) settle(source, absent.get(source));
      if (files.length > 0) await this.packed.upload([files], settle, { ...options, upcoming: undefined });
    }
  }

  async download<W extends Want>(wants: W[], receiver: Receiver<W>): Promise<void> {
    const problems = await this.withSizes(wants, async (sized) => {
      await this.packed.download(sized, {
        open: ({ asked }) => receiver.open(asked),
        locate: (sha256) => receiver.locate(sha256),
        filled: (filled) => receiver.filled(filled.map(({ asked }) => asked)),
        failed: ({ asked }, error) => receiver.failed(asked, error),
      });
      return new Map();
    });
    for (const [want, error] of problems) receiver.failed(want, error);
  }

  async *read(content: Content): AsyncGenerator<Uint8Array> {
    yield* this.packed.read(await this.sized(content));
  }

  absent<C extends Content>(contents: C[]): Promise<Problems<C>> {
    return this.withSizes(contents, (sized) => this.packed.absent(sized));
  }

  unreadable<C extends Content>(contents: C[]): Promise<Problems<C>> {
    return this.withSizes(contents, (sized) => this.packed.unreadable(sized));
  }

  check<C extends Content>(contents: C[], deep?: boolean): Promise<Problems<C>> {
    return this.withSizes(contents, (sized) => this.packed.check(sized, deep));
  }

  missingFromCopy<C extends Content>(contents: C[], deep: boolean): Promise<Problems<C>> {
    return this.withSizes(contents, (sized) => this.packed.missingFromCopy(sized, deep));
  }

  copyFrom<C extends Content>(source: this, contents: C[]): Promise<Problems<C>> {
    return source.withSizes(contents, (sized) => this.packed.copyFrom(source.packed, sized));
  }

  async blobsOf(content: Content) {
    return this.packed.blobsOf(await this.sized(content));
  }

  private async sized({ sha256 }: Content): Promise<Content> {
    const size = (await this.packed.sizesOf([sha256])).get(sha256);
    if (size === undefined) throw missingContent(notFound(sha256));
    return { sha256, size };
  }

  private async withSizes<C extends Content>(
    contents: C[],
    ask: (sized: (Content & { asked: C })[]) => Promise<Problems<Content & { asked: C }>>,
  ): Promise<Problems<C>> {
    const sizes = await this.packed.sizesOf(hashesOf(contents));
    const problems: Problems<C> = new Map();
    const sized = contents.flatMap((asked) => {
      const [{ sha256 }, size] = [asked, sizes.get(asked.sha256)];
      if (size === undefined) problems.set(asked, missingContent(notFound(sha256)));
      return size === undefined ? [] : { sha256, size, asked };
    });
    for (const [{ asked }, error] of await ask(sized)) problems.set(asked, error);
    return problems;
  }
}
