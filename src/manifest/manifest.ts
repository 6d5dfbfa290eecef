import { groupBy } from '../support/collections.js';
import { S3lfsError } from '../support/errors.js';
import { JSON_MANIFEST_FILE, MANIFEST_FILE, SHARD_FOLDER } from '../worktree/own-files.js';
import { Document } from './document.js';
import type { Entry } from './entry.js';
import type { Header, Root } from './header.js';

/** The manifest's files, wherever they are: in the work tree, or in a commit. */
export interface ManifestFiles {
  /** Added to a file's name in errors. */
  where: string;
  read(paths: string[]): Promise<(Buffer | undefined)[]>;
  listShards(): Promise<string[]>;
}

/** The shard that holds `path`'s entry. */
export function shardOf(path: string): string {
  const folder = path.includes('/') ? path.slice(0, path.indexOf('/')) : '_root';
  const name = folder.replace(
    /[^\p{L}\p{N}_.-]/gu,
    (character) => `%${(character.codePointAt(0) ?? 0).toString(16).padStart(2, '0')}`,
  );
  return `${SHARD_FOLDER}/${name}.yaml`;
}

/** The manifest as a whole: its main file, and its shards if it has any. */
export class Manifest {
  readonly entries: Map<string, Entry>;
  /** Each file as it was read. */
  private readonly loaded: Map<string, Document>;
  /** For an entry that someone put in another shard than its own, that shard. */
  private readonly misplaced = new Map<string, string>();

  private constructor(
    private main: { path: string; document: Document; root: Root },
    shards: Map<string, Document>,
  ) {
    this.entries = new Map(main.document.entries);
    this.loaded = new Map([[main.path, main.document], ...shards]);
    for (const [name, shard] of shards) {
      for (const [path, entry] of shard.entries) {
        this.entries.set(path, entry);
        if (shardOf(path) !== name) this.misplaced.set(path, name);
      }
    }
  }

  static create(header: Header, format: number): Manifest {
    const root = { header, format, isSharded: false };
    const manifest = new Manifest(
      { path: MANIFEST_FILE, document: Document.create(header, format), root },
      new Map(),
    );
    manifest.loaded.clear();
    return manifest;
  }

  /** With a `scope`, only those shards are read, and only their entries may be changed. */
  static async load(files: ManifestFiles, scope?: Iterable<string>): Promise<Manifest | undefined> {
    const [yaml, json] = await files.read([MANIFEST_FILE, JSON_MANIFEST_FILE]);
    const bytes = yaml ?? json;
    const path = yaml ? MANIFEST_FILE : JSON_MANIFEST_FILE;
    const document = bytes && Document.parse(bytes, path, files.where);
    if (!document?.root) return undefined;
    const { root } = document;
    if (root.isSharded && document.entries.size > 0) {
      throw new S3lfsError(
        'bad-manifest',
        `${path}${files.where} is sharded, and yet has entries of its own`,
        {
          hint: `move them to their files in ${SHARD_FOLDER}`,
        },
      );
    }
    const names = root.isSharded ? [...new Set(scope ?? (await files.listShards()))] : [];
    const shards = new Map<string, Document>();
    for (const [index, text] of (await files.read(names)).entries()) {
      const name = names[index];
      if (text && name !== undefined) shards.set(name, Document.parse(text, name, files.where));
    }
    return new Manifest({ path, document, root }, shards);
  }

  get header(): Header {
    return this.main.root.header;
  }

  get format(): number {
    return this.main.root.format;
  }

  get isSharded(): boolean {
    return this.main.root.isSharded;
  }

  get path(): string {
    return this.main.path;
  }

  /** Changes how the manifest is stored, and makes it YAML. It must have been loaded whole. */
  convert({ format = this.format, isSharded = this.isSharded }: Partial<Omit<Root, 'header'>>): void {
    const change = {
      ...(format !== this.format && { format }),
      ...(isSharded !== this.isSharded && { isSharded }),
    };
    const { document, root } = this.main;
    this.main = { path: MANIFEST_FILE, document: document.withRoot(change), root: { ...root, ...change } };
  }

  /**
   * The files that must be written, or deleted where there is no text. In this order, a kill between two of
   * them loses no entry: shards, then the main file, then deletions.
   */
  changedFiles(): [path: string, text: string | undefined][] {
    const { path: mainPath, document } = this.main;
    const groups = groupBy(
      this.isSharded ? this.entries : [],
      ([path]) => this.misplaced.get(path) ?? shardOf(path),
    );
    const files = new Map<string, Document | undefined>();
    for (const [name, group] of groups)
      files.set(name, (this.loaded.get(name) ?? Document.emptyShard()).withEntries(new Map(group)));
    files.set(mainPath, document.withEntries(this.isSharded ? new Map() : this.entries));
    for (const name of this.loaded.keys()) if (!files.has(name)) files.set(name, undefined);
    return [...files].flatMap(([name, file]): [string, string | undefined][] => {
      const text = file?.toString();
      return text === this.loaded.get(name)?.toString() ? [] : [[name, text]];
    });
  }
}
