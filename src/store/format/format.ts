import type { CodecSpec } from '../../chunks/codec.js';
import type { Recipe } from '../packed/recipe.js';

/** What the packed layout keeps content in. A `purged` object has the recipes of content whose bytes are left to erase. */
export type ContentKind = 'recipe' | 'bundle' | 'pack' | 'purged';

/** Small objects with named fields. There is one `bundle-list` and one `lock-probe`, and each is named ''. */
export type RecordKind =
  'lock' | 'handover' | 'tombstone' | 'claim' | 'marker' | 'bundle-list' | 'lock-probe';

export interface StoredRecord {
  name: string;
  fields: Record<string, unknown>;
}

/** How the packed layout and the records are written. No other code knows a key, a codec or the syntax of a recipe. */
export interface Format {
  /**
   * A name is a hash or a random id. A format may hide a hash for good. It must let `parseKey` give an id back, and ids
   * that start alike should have keys that do, as should hashes with the same `shortHash`. The name '' gives what all keys of that kind start with.
   */
  keyOf(kind: ContentKind | RecordKind, name: string): string;
  /** Undefined for a key that this format does not write. */
  parseKey(key: string): { kind: ContentKind | RecordKind; name: string } | undefined;
  /** Goes before the key of an object that a cleanup has set aside. */
  readonly trash: string;

  /** For a format with secrets. It must have been awaited before all else, and with the `body` of any object to decode. */
  unlock?(body?: Uint8Array): Promise<void>;

  encodeRecord(kind: RecordKind, record: StoredRecord): Uint8Array;
  /** Undefined if `body` makes no sense. A format that can tell that it was changed may fail instead. */
  decodeRecord(key: string, body: Uint8Array): StoredRecord | undefined;

  encodeRecipes(recipes: Recipe[]): Uint8Array;
  /** The `wanted` recipes of the object `key`, which is a stranger's input. It fails with the code `corrupt`. */
  decodeRecipes(key: string, body: Uint8Array, wanted: (sha256: string) => boolean): Recipe[];

  readonly codec: CodecSpec;
  /** The most bytes by which encoding can make a chunk grow. */
  readonly overhead: number;
  /** Whether a chunk may be stored as a delta against others. */
  readonly hasDeltas: boolean;
  newChunkFinder(): ChunkFinder;
}

/** Finds the blobs of some chunks where no recipe names them, for a purge. */
export interface ChunkFinder {
  add(chunk: Uint8Array): void;
  /** `gap` lies between two named blobs, or at an end of a pack. */
  find(gap: Buffer): Iterable<{ start: number; end: number }>;
}
