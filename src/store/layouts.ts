import { awaitedLater } from '../support/async.js';
import { S3lfsError } from '../support/errors.js';
import type { Content, Receiver, Settle, Source, Store, Want } from './content.js';
import { explainMissing, explainOne, mayBeMissing } from './explain-missing.js';
import type { PackedContext } from './packed/context.js';
import { packedStore } from './packed/layout.js';
import { PlainLayout } from './plain/layout.js';

export const isPlain = (content: Content) => content.plain !== undefined;
export const isPacked = (content: Content) => content.plain === undefined;

/** One store for a bucket that may hold both layouts. Each content says which it is in. */
export function storeOf(context: PackedContext): Store {
  const [packed, plain]: [Store, Store] = [packedStore(context), new PlainLayout(context)];
  const askBoth =
    (method: 'absent' | 'unreadable' | 'check') =>
    async <C extends Content>(contents: C[], deep?: boolean) => {
      const answers = await Promise.all([
        packed[method](contents.filter(isPacked), deep),
        plain[method](contents.filter(isPlain), deep),
      ]);
      const problems = new Map(answers.flatMap((answer) => [...answer]));
      // A writer's next step is the upload, which looks for itself.
      return method === 'absent' ? problems : explainMissing(context, problems);
    };
  return {
    async upload(waves, settle, options) {
      const plainWaves: Promise<void>[] = [];
      async function* packedWaves() {
        for await (const all of waves) {
          const wave = await withoutPurged(context, all, settle);
          plainWaves.push(awaitedLater(plain.upload([wave.filter(isPlain)], settle, options)));
          yield wave.filter(isPacked);
        }
      }
      const packing = packed.upload(packedWaves(), settle, options);
      await packing.catch(() => undefined);
      await everyOne([packing, ...plainWaves]);
    },
    async download<W extends Want>(wants: W[], receiver: Receiver<W>) {
      const missing = new Map<W, S3lfsError>();
      const failed = (want: W, error: S3lfsError) =>
        mayBeMissing(error) ? void missing.set(want, error) : receiver.failed(want, error);
      await everyOne([
        packed.download(wants.filter(isPacked), { ...receiver, failed }),
        plain.download(wants.filter(isPlain), { ...receiver, failed }),
      ]);
      for (const [want, error] of await explainMissing(context, missing)) receiver.failed(want, error);
    },
    async *read(content) {
      try {
        yield* (isPlain(content) ? plain : packed).read(content);
      } catch (error) {
        throw await explainOne(context, content, error);
      }
    },
    absent: askBoth('absent'),
    unreadable: askBoth('unreadable'),
    check: askBoth('check'),
  };
}

/** Settles the sources that were purged, and gives the others. */
async function withoutPurged<S extends Source>(
  context: PackedContext,
  sources: S[],
  settle: Settle<S>,
): Promise<S[]> {
  const purged = await context.tombstones.among(sources.map(({ sha256 }) => sha256));
  if (context.allowsPurged) {
    await context.tombstones.delete(purged.keys());
    return sources;
  }
  for (const source of sources) {
    if (!purged.has(source.sha256)) continue;
    context.progress.total -= source.size;
    settle(source, purged.get(source.sha256));
  }
  return sources.filter(({ sha256 }) => !purged.has(sha256));
}

/** Like `Promise.all`, but nothing is still running when it fails. */
async function everyOne(work: Promise<void>[]): Promise<void> {
  await Promise.allSettled(work);
  await Promise.all(work);
}
