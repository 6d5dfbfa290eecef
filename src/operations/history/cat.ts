import { parseRange } from '../../clone/reading/byte-range.js';
import { Reader } from '../../clone/reading/reader.js';
import type { Context } from '../../clone/session/context.js';
import { misuse } from '../../support/errors.js';
import { count } from '../../support/units.js';
import { findVersion, type VersionOptions } from './find-version.js';

export interface CatOptions extends VersionOptions {
  /** Only these bytes, as in HTTP: `START-END` with both ends included, `START-`, or `-N` for the last N. */
  range?: string;
  /** Receives the bytes in order, and is waited for. It stops the read by giving false. */
  write: (bytes: Uint8Array) => unknown;
}

export async function cat(context: Context, { write, range, ...asked }: CatOptions): Promise<void> {
  const select = range === undefined ? undefined : parseRange(range);
  if (range !== undefined && !select) {
    throw misuse(
      `${JSON.stringify(range)} is not a range`,
      'give one in bytes, counted from 0: 0-1023 for the first KiB, 1024- for the rest, or -100 for the last 100',
    );
  }
  const { tree, file } = await findVersion(context, asked);
  const rangeIn = (size: number) => {
    const found = select?.(size);
    if (found) return found;
    throw misuse(
      `${file.path} has ${count(size, 'byte')}, and none in the range ${range ?? ''}`,
      size > 0 ? `its bytes are 0-${size - 1}` : 'leave out the range',
    );
  };
  const reader = new Reader(context);
  try {
    await tree.open(file, reader, async (bytes) => {
      const pieces = select
        ? bytes.read(rangeIn((file.kind === 'git' ? file.size : file.entry.size) ?? (await bytes.size())))
        : bytes.whole();
      for await (const piece of pieces) if ((await write(piece)) === false) return;
    });
  } finally {
    await reader.close();
  }
}
