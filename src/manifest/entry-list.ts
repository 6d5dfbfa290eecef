import { once } from '../support/async.js';
import { sum } from '../support/collections.js';
import { S3lfsError } from '../support/errors.js';
import { compareText, linesOf } from '../support/text.js';
import type { Refuse, YamlMap } from '../support/yaml.js';
import { type Entries, type Entry, sameEntry } from './entry.js';
import { EntryLines, type Spacing, toEntries } from './entry-lines.js';
import { readSections, type Section, toSection } from './sections.js';

/** The entries of one file. Reading it again, comparing it with another version and writing it cost little beyond what differs. */
export class EntryList {
  private readonly asMap = once(() => this.beyond([]));

  private constructor(
    private readonly indent: string,
    private readonly sections: Section[],
    /** What is to be written in place of the sections' entries. */
    private readonly replacement?: ReadonlyMap<string, Entry>,
    private readonly spacing?: Spacing,
  ) {}

  /** Reads a block mapping whose keys start at `indent`. */
  static read(indent: string, block: string, refuse: Refuse): EntryList {
    return new EntryList(indent, readSections(indent, block, refuse));
  }

  /** For entries in a form that is not kept. */
  static ofMap(indent: string, map: YamlMap, refuse: Refuse): EntryList {
    return new EntryList(indent, [toSection('', toEntries(map, refuse), false)]);
  }

  static empty(indent: string): EntryList {
    return new EntryList(indent, []);
  }

  get entries(): ReadonlyMap<string, Entry> {
    return this.replacement ?? this.asMap();
  }

  get size(): number {
    return this.replacement?.size ?? sum(this.sections, ({ paths }) => paths.length);
  }

  /** Whether it was read with entries and no spacers, as the Python s3lfs writes it. */
  get isTight(): boolean {
    const { sections } = this;
    return sections.some(({ paths }) => paths.length > 0) && !sections.some(({ hasSpacers }) => hasSpacers);
  }

  /** A new map of the entries as they were read, less many of those that all `others` have too. */
  beyond(others: (EntryList | undefined)[]): Entries {
    const theirs = others.map((other) => new Set(other?.sections));
    const map = new Map<string, Entry>();
    for (const section of this.sections) {
      if (theirs.length > 0 && theirs.every((each) => each.has(section))) continue;
      section.entries.forEach((entry, index) => map.set(section.paths[index] ?? '', entry));
    }
    return map;
  }

  /** Whether it has just the entries that `other` was read with. */
  hasEntriesOf(other: EntryList): boolean {
    const { entries } = this;
    const has = ({ paths, entries: theirs }: Section) =>
      paths.every((path, index) => sameEntry(entries.get(path), theirs[index]));
    return this.size === other.size && other.sections.every(has);
  }

  with(entries: ReadonlyMap<string, Entry>): EntryList {
    return new EntryList(this.indent, this.sections, entries, this.spacing);
  }

  styled(spacing: Spacing): EntryList {
    return new EntryList(this.indent, this.sections, this.replacement, spacing);
  }

  /** In pieces, each of whole lines. */
  toTexts(eol: string): string[] {
    const { entries, indent, spacing = { spacesAll: false, isTight: this.isTight } } = this;
    const sections = this.sections.length > 0 ? this.sections : [toSection('', [], false)];
    const paths = [...entries.keys()].sort(compareText);
    let end = 0;
    return sections.flatMap((section, index) => {
      const limit = sections[index + 1]?.paths[0];
      const isOwn = (path?: string) =>
        path !== undefined && (limit === undefined || compareText(path, limit) < 0);
      const start = end;
      while (isOwn(paths[end])) end++;
      const own = paths.slice(start, end);
      const isUntouched =
        own.length === section.paths.length &&
        own.every(
          (path, at) => path === section.paths[at] && sameEntry(entries.get(path), section.entries[at]),
        );
      if (isUntouched && section.text.endsWith('\n') && !spacing.spacesAll) return section.text;
      return new EntryLines(indent, linesOf(section.text), readBefore).rewrite(own, entries, spacing, eol);
    });
  }
}

function readBefore(problem: string): never {
  throw new S3lfsError('internal', `entries that were read once cannot be read again: ${problem}`);
}
