/** Copies `bytes`, which must not overlap their new place. `set` goes byte by byte in shared memory; this is a memcpy. */
export function copyInto(target: Uint8Array, at: number, bytes: Uint8Array): void {
  if (bytes.length > 0)
    Buffer.from(target.buffer, target.byteOffset, target.length).fill(bytes, at, at + bytes.length);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
