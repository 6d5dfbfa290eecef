import { awaitedLater } from '../support/async.js';
import { packedStore } from './packed/packed-store.js';
import type { Parts } from './packed/parts.js';
import { PlainStore } from './plain/plain-store.js';
import type { Content, Store } from './store.js';

export const isPlain = (content: Content) => content.plain !== undefined;
export const isPacked = (content: Content) => content.plain === undefined;

/** One store for a bucket that may hold both layouts. Each content says which it is in. */
export function storeOf(parts: Parts): Store {
  const [packed, plain]: [Store, Store] = [packedStore(parts), new PlainStore(parts)];
  const askBoth =
    (method: 'absent' | 'check') =>
    async <C extends Content>(contents: C[], deep?: boolean) => {
      const answers = await Promise.all([
        packed[method](contents.filter(isPacked), deep),
        plain[method](contents.filter(isPlain), deep),
      ]);
      return new Map(answers.flatMap((answer) => [...answer]));
    };
  return {
    async upload(waves, settle, options) {
      const plainWaves: Promise<void>[] = [];
      async function* packedWaves() {
        for await (const wave of waves) {
          plainWaves.push(awaitedLater(plain.upload([wave.filter(isPlain)], settle, options)));
          yield wave.filter(isPacked);
        }
      }
      const packing = packed.upload(packedWaves(), settle, options);
      await packing.catch(() => undefined);
      await everyOne([packing, ...plainWaves]);
    },
    download: (wants, receiver) =>
      everyOne([
        packed.download(wants.filter(isPacked), receiver),
        plain.download(wants.filter(isPlain), receiver),
      ]),
    read: (content) => (isPlain(content) ? plain : packed).read(content),
    absent: askBoth('absent'),
    check: askBoth('check'),
  };
}

/** Like `Promise.all`, but nothing is still running when it fails. */
async function everyOne(work: Promise<void>[]): Promise<void> {
  await Promise.allSettled(work);
  await Promise.all(work);
}
