/** Splits the bytes from `first` up to `end` into ranges of `step` bytes. The last may be shorter. */
export function rangesOf(end: number, step: number, first = 0): { start: number; length: number }[] {
  return Array.from({ length: Math.ceil((end - first) / step) }, (_, index) => {
    const start = first + index * step;
    return { start, length: Math.min(step, end - start) };
  });
}
