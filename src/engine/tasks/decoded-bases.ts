/** Where a chunk's bytes are: as they are in a local file, or else as a blob among the fetched bytes. */
export type Located = { size: number; offset: number } & (
  { file: string } | { length: number; encoding: string; bases?: Located[] }
);

/** Neighbours share bases, so each is decoded once, and kept until the last delta that needs it has been decoded. */
export class DecodedBases {
  private readonly users = new Map<Located, number>();
  private readonly decoded = new Map<Located, Uint8Array | undefined>();

  constructor(
    wanted: Located[],
    private readonly decode: (base: Located) => Uint8Array | undefined,
  ) {
    for (const chunk of wanted) this.count(chunk);
  }

  get(base: Located): Uint8Array | undefined {
    if (!this.decoded.has(base)) {
      this.decoded.set(base, this.decode(base));
      this.release(base);
    }
    return this.decoded.get(base);
  }

  /** For a chunk that has been decoded. */
  release(user: Located): void {
    for (const base of basesOf(user)) {
      const users = (this.users.get(base) ?? 0) - 1;
      this.users.set(base, users);
      if (users === 0) this.decoded.delete(base);
    }
  }

  private count(user: Located): void {
    for (const base of basesOf(user)) {
      const users = this.users.get(base) ?? 0;
      this.users.set(base, users + 1);
      if (users === 0) this.count(base);
    }
  }
}

function basesOf(chunk: Located): Located[] {
  return ('bases' in chunk ? chunk.bases : undefined) ?? [];
}
