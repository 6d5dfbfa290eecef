/** The bytes from `start` up to `end`, which is not among them. */
export interface ByteRange {
  start: number;
  end: number;
}

/** Gives the bytes that are meant in a file of `size` bytes, unless the file has none of it. */
export type RangeSpec = (size: number) => ByteRange | undefined;

/** Reads one range as HTTP writes it: `START-END`, with both ends included, `START-`, or `-N` for the last N bytes. */
export function parseRange(text: string): RangeSpec | undefined {
  const [, first = '', last = ''] = /^(\d*)-(\d*)$/.exec(text.trim()) ?? [];
  if (first + last === '' || (first && last && Number(last) < Number(first))) return undefined;
  return (size) => {
    const start = first ? Number(first) : Math.max(0, size - Number(last));
    const end = first && last ? Math.min(size, Number(last) + 1) : size;
    return start < end ? { start, end } : undefined;
  };
}
