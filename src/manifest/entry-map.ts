import { lastIndexUpTo, setOrDelete, sum } from '../support/collections.js';
import { compareText } from '../support/text.js';
import { sameEntry, type Entries, type Entry } from './entry.js';
import { areInOrder, type Section } from './section.js';

type View = ReadonlyMap<string, Entry>;

/** Until this share of its entries has been asked for, searching costs less than filling a map. */
const SEARCHES_PER_ENTRY = 0.05;
/** For more hashes than this, parsing costs less than searching the text. */
const FEW_HASHES = 32;

/**
 * The entries of a large manifest. It is a map like any other, and parses a section only when asked about it. Going
 * through it parses all, so the functions below are the quick ways to copy, compare and search.
 */
export class EntryMap extends Map<string, Entry> {
  /** The paths for which the sections do not have the last word. */
  readonly changes = new Map<string, Entry | undefined>();
  private searchesLeft: number;
  private isFilled = false;

  /** `sections` are sorted, in themselves and among each other. */
  constructor(readonly sections: Section[]) {
    super();
    this.searchesLeft = SEARCHES_PER_ENTRY * sum(sections, ({ size }) => size);
  }

  override get(path: string): Entry | undefined {
    if (this.isFilled || this.searchesLeft-- < 0) return (this.fill(), super.get(path));
    return this.changes.has(path) ? this.changes.get(path) : this.inSections(path);
  }

  override has(path: string): boolean {
    return this.get(path) !== undefined;
  }

  override set(path: string, entry: Entry): this {
    this.changes.set(path, entry);
    return this.isFilled ? super.set(path, entry) : this;
  }

  override delete(path: string): boolean {
    const had = this.has(path);
    if (had) this.changes.set(path, undefined);
    super.delete(path);
    return had;
  }

  override clear(): void {
    for (const path of this.keys()) this.delete(path);
  }

  override get size(): number {
    if (this.isFilled) return super.size;
    const gained = sum(this.changes, ([path, entry]) => Number(!!entry) - Number(!!this.inSections(path)));
    return sum(this.sections, ({ size }) => size) + gained;
  }

  override keys() {
    return (this.fill(), super.keys());
  }

  override values() {
    return (this.fill(), super.values());
  }

  override entries() {
    return (this.fill(), super.entries());
  }

  override [Symbol.iterator]() {
    return this.entries();
  }

  override forEach(visit: (entry: Entry, path: string, map: Entries) => void): void {
    this.fill();
    super.forEach(visit);
  }

  private inSections(path: string): Entry | undefined {
    return this.sections[lastIndexUpTo(this.sections, ({ first }) => compareText(first, path) <= 0)]?.get(
      path,
    );
  }

  private fill(): void {
    if (this.isFilled) return;
    this.isFilled = true;
    for (const { paths, entries } of this.sections)
      entries.forEach((entry, index) => super.set(paths[index] ?? '', entry));
    for (const [path, entry] of this.changes) {
      if (entry) super.set(path, entry);
      else super.delete(path);
    }
  }
}

/** The entries of `sections` and `others`, or undefined if they are few, or a path may be among them twice. */
export function joinSections(all: Section[], others: View = new Map()): EntryMap | undefined {
  const sections = all.filter(({ size }) => size > 0).sort((a, b) => compareText(a.first, b.first));
  if (sections.length < 2 || !areInOrder(sections)) return undefined;
  const entries = new EntryMap(sections);
  if ([...others.keys()].some((path) => entries.has(path))) return undefined;
  for (const [path, entry] of others) entries.set(path, entry);
  return entries;
}

export function copyOf(entries: View): Entries {
  if (!(entries instanceof EntryMap)) return new Map(entries);
  const copy = new EntryMap(entries.sections);
  for (const [path, entry] of entries.changes) copy.changes.set(path, entry);
  return copy;
}

/** The two, less many of the entries that they have in common. */
export function withoutShared(a: View, b: View): [View, View] {
  if (!(a instanceof EntryMap && b instanceof EntryMap)) return [a, b];
  const changed = [...a.changes.keys(), ...b.changes.keys()];
  const partOf = (own: EntryMap, other: EntryMap) => {
    const [shared, part] = [new Set(other.sections), new Map<string, Entry>()];
    for (const section of own.sections)
      if (!shared.has(section))
        section.entries.forEach((entry, index) => part.set(section.paths[index] ?? '', entry));
    for (const path of changed) setOrDelete(part, path, own.get(path));
    return part;
  };
  return [partOf(a, b), partOf(b, a)];
}

/** The paths at which two sets of entries differ. */
export function differingPaths(...both: [View, View]): string[] {
  const [a, b] = withoutShared(...both);
  const paths: string[] = [];
  a.forEach((entry, path) => sameEntry(entry, b.get(path)) || paths.push(path));
  b.forEach((_, path) => a.has(path) || paths.push(path));
  return paths;
}

/** The entries that name any of `hashes`. */
export function entriesNaming(entries: View, hashes: Iterable<string>): [string, Entry][] {
  const wanted = new Set(hashes);
  const mayName = ({ isUsual, text }: Section) => !isUsual || [...wanted].some((hash) => text.includes(hash));
  const found = wanted.size <= FEW_HASHES ? narrowed(entries, mayName) : entries;
  return [...found].filter(([, { sha256 }]) => wanted.has(sha256));
}

/** `entries`, less many of those in the sections that do not matter. */
export function narrowed(entries: View, matters: (section: Section) => boolean): View {
  if (!(entries instanceof EntryMap)) return entries;
  const part = new EntryMap(entries.sections.filter(matters));
  for (const [path, entry] of entries.changes) part.changes.set(path, entry);
  return part;
}

/** The paths of the entries that are at or under any of `places`, and of some others. */
export function pathsAround(entries: View, places: string[]): string[] {
  const reaches = ({ first, last }: Section) =>
    places.some(
      (place) => compareText(place, last) <= 0 && (compareText(first, place) < 0 || first.startsWith(place)),
    );
  return [...narrowed(entries, reaches).keys()];
}
