import { once } from '../support/async.js';
import { getOrSet, groupBy, setOrDelete, zip } from '../support/collections.js';
import { decodeText } from '../support/text.js';
import { isShardFile, JSON_MANIFEST_FILE, MANIFEST_FILE, SHARD_FOLDER } from '../worktree/own-files.js';
import { Document } from './document.js';
import { EntryList } from './entry-list.js';
import { differingPaths, joinSections } from './entry-map.js';
import type { Entries, Entry } from './entry.js';
import { changedRoot, type Header, type Root } from './header.js';
import { Section } from './section.js';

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

/**
 * The entries of some of the manifest's files. A merge can leave an entry in another shard than its own, when git
 * takes one shard for another renamed. It counts there, unless its own shard has one too. The first map
 * becomes the result.
 */
export function entriesIn(files: [name: string, entries: Entries][]): Entries {
  const [[, entries] = ['', new Map<string, Entry>()], ...others] = files;
  for (const [name, own] of others)
    for (const [path, entry] of own)
      if (!entries.has(path) || shardOf(path) === name) entries.set(path, entry);
  return entries;
}

/** The entries of these files, as they were read. */
export function entriesOfLists(lists: [name: string, list: EntryList][]): Entries {
  // The paths of this shard lie between those of all others.
  const { top = [], rest = [] } = Object.fromEntries(
    groupBy(lists, ([name]) => (name === shardOf('') ? 'top' : 'rest')),
  );
  const whole = (some: typeof lists) => entriesIn(some.map(([name, list]) => [name, list.beyond([])]));
  return (
    joinSections(
      rest.flatMap(([, { sections }]) => sections),
      whole(top),
    ) ?? whole(lists)
  );
}

/** The paths of a file that `homeOf` puts in another. */
function guestsOf(name: string, { list }: Document, homeOf: (path: string) => string): string[] {
  const isGuest = (path: string) => homeOf(path) !== name;
  return list.sections.flatMap((section) =>
    section.isSorted && name !== shardOf('') && ![section.first, section.last].some(isGuest)
      ? []
      : section.paths.filter(isGuest),
  );
}

/** False only if the shard surely has no entry of another's. It is many times faster than parsing. */
function mayHaveGuests(name: string, bytes: Buffer): boolean {
  const text = decodeText(bytes);
  const folder = /^["']?([^\s#][^/\n]*)\//m.exec(text)?.[1];
  if (folder === undefined) return name !== shardOf('') && /[0-9a-f]{64}/i.test(text);
  const elsewhere = new RegExp(`^(?!["']?${folder.replace(/\W/g, '\\$&')}/)[^\\s#].*[0-9a-f]{64}`, 'im');
  return shardOf(`${folder}/`) !== name || elsewhere.test(text);
}

/** The manifest as a whole: its main file, and its shards if it has any. */
export class Manifest {
  private readonly allEntries = once(() => this.entriesAsRead());
  /** Each file as it was read. */
  private readonly loaded: Map<string, Document>;
  /** Has the next write part every entry from its neighbours, and not only those that change. */
  spacesAll = false;

  private constructor(
    private main: { path: string; document: Document; root: Root },
    shards: Map<string, Document>,
  ) {
    this.loaded = new Map([[main.path, main.document], ...shards]);
  }

  static create(header: Header, format: number): Manifest {
    const root = changedRoot({ header, format, isSharded: false });
    const manifest = new Manifest(
      { path: MANIFEST_FILE, document: Document.create(header, format), root },
      new Map(),
    );
    manifest.loaded.clear();
    return manifest;
  }

  /** With a `scope`, it has the entries of those shards and perhaps no others, and only those may be changed. */
  static async load(files: ManifestFiles, scope?: Iterable<string>): Promise<Manifest | undefined> {
    const [yaml, json] = await files.read([MANIFEST_FILE, JSON_MANIFEST_FILE]);
    const bytes = yaml ?? json;
    const path = yaml ? MANIFEST_FILE : JSON_MANIFEST_FILE;
    const document = bytes && Document.parse(bytes, path, files.where);
    if (!document?.root) return undefined;
    const { root } = document;
    const asked = scope && new Set(scope);
    const names = root.isSharded && asked?.size !== 0 ? [...new Set(await files.listShards())] : [];
    const texts = zip(names, await files.read(names)).flatMap(([name, text]) =>
      text ? [[name, text] as const] : [],
    );
    const isWhole = !asked || texts.some(([name, text]) => mayHaveGuests(name, text));
    const shards = new Map(
      texts.flatMap(([name, text]) =>
        isWhole || asked.has(name) ? [[name, Document.parse(text, name, files.where)] as const] : [],
      ),
    );
    return new Manifest({ path, document, root }, shards);
  }

  get entries(): Entries {
    return this.allEntries();
  }

  get sections(): Section[] {
    return [...this.loaded.values()].flatMap(({ list }) => list.sections);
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

  /** The entries that lie in another shard than their own, from which the next write takes them. */
  misplacedEntries(): [path: string, entry: Entry][] {
    return [...this.loaded].flatMap(([name, document]) => {
      const guests = new Set(isShardFile(name) ? guestsOf(name, document, shardOf) : []);
      return guests.size > 0 ? [...document.entries].filter(([path]) => guests.has(path)) : [];
    });
  }

  /** Changes how the manifest is stored, and makes it YAML. It must have been loaded whole. */
  convert({ format = this.format, isSharded = this.isSharded, header }: Partial<Root>): void {
    const change = {
      ...(header && { header }),
      ...(format !== this.format && { format }),
      ...(isSharded !== this.isSharded && { isSharded }),
    };
    const { document, root } = this.main;
    this.main = { path: MANIFEST_FILE, document: document.withRoot(change), root: changedRoot(root, change) };
  }

  /**
   * The files that must be written, or deleted where there is no text. In this order, a kill between two of
   * them loses no entry: shards, with those that give up guests last, then the main file, then deletions.
   */
  changedFiles(): [path: string, text: string | undefined][] {
    const { path: mainPath, document } = this.main;
    const homeOf = (path: string) => (this.isSharded ? shardOf(path) : mainPath);
    const guests = new Map([...this.loaded].map(([name, file]) => [name, guestsOf(name, file, homeOf)]));
    const contents = new Map([...this.loaded].map(([name, { list }]) => [name, list.toEntries()]));
    for (const [name, paths] of guests) for (const path of paths) contents.get(name)?.delete(path);
    for (const path of [...guests.values(), differingPaths(this.entriesAsRead(), this.entries)].flat())
      setOrDelete(
        getOrSet(contents, homeOf(path), (): Entries => new Map()),
        path,
        this.entries.get(path),
      );
    const hasGuests = (name: string) => Math.sign(guests.get(name)?.length ?? 0);
    const files = new Map<string, Document | undefined>();
    for (const [name, entries] of [...contents].sort(([a], [b]) => hasGuests(a) - hasGuests(b)))
      if (isShardFile(name) && entries.size > 0)
        files.set(name, (this.loaded.get(name) ?? Document.emptyShard()).withEntries(entries));
    files.set(mainPath, document.withEntries(contents.get(mainPath) ?? new Map()));
    for (const name of this.loaded.keys()) if (!files.has(name)) files.set(name, undefined);
    const spacing = {
      spacesAll: this.spacesAll,
      isTight: [...this.loaded.values()].some((each) => each.list.isTight),
    };
    return [...files].flatMap(([name, file]): [string, string | undefined][] => {
      const loaded = this.loaded.get(name);
      return file && loaded && file.isWrittenLike(loaded, spacing)
        ? []
        : [[name, file?.styled(spacing).toString()]];
    });
  }

  private entriesAsRead(): Entries {
    return entriesOfLists(Array.from(this.loaded, ([name, { list }]) => [name, list]));
  }
}

/** What a manifest says, for code that will not write it back. */
export type ManifestView = Pick<Manifest, 'header' | 'entries'>;
