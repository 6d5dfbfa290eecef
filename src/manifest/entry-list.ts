import { once } from '../support/async.js';
import { groupBy, lastIndexUpTo, sum } from '../support/collections.js';
import { S3lfsError } from '../support/errors.js';
import { compareText, linesOf } from '../support/text.js';
import type { Refuse, YamlMap } from '../support/yaml.js';
import { EntryLines, toEntries, type Spacing } from './entry-lines.js';
import { differingPaths, joinSections } from './entry-map.js';
import type { Entries, Entry } from './entry.js';
import { Section } from './section.js';
import { readSections } from './sections.js';

/** The entries of one file. Reading it again, comparing it with another version and writing it cost little beyond what differs. */
export class EntryList {
  private readonly asMap = once(() => this.toEntries());

  private constructor(
    private readonly indent: string,
    readonly sections: Section[],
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
    return new EntryList(indent, [Section.of('', toEntries(map, refuse), false)]);
  }

  static empty(indent: string): EntryList {
    return new EntryList(indent, []);
  }

  get entries(): ReadonlyMap<string, Entry> {
    return this.replacement ?? this.asMap();
  }

  get size(): number {
    return this.replacement?.size ?? sum(this.sections, ({ size }) => size);
  }

  /** Whether it was read with entries and no spacers, as the Python s3lfs writes it. */
  get isTight(): boolean {
    const { sections } = this;
    return sections.some(({ size }) => size > 0) && !sections.some(({ hasSpacers }) => hasSpacers);
  }

  /** A new map of the entries as they were read. */
  toEntries(): Entries {
    return joinSections(this.sections) ?? this.beyond([]);
  }

  /** The same, less many of those that all `others` have too. */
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
    return differingPaths(this.entries, other.asMap()).length === 0;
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
    const sections = this.sections.length > 0 ? this.sections : [Section.of('', [], false)];
    const indexOf = (path: string) =>
      Math.max(
        0,
        lastIndexUpTo(sections, ({ first, size }) => size > 0 && compareText(first, path) <= 0),
      );
    const changed = groupBy(differingPaths(this.asMap(), entries), indexOf);
    return sections.flatMap((section, index) => {
      const isUntouched = !changed.has(index) && section.isSorted;
      if (isUntouched && section.text.endsWith('\n') && !spacing.spacesAll) return section.text;
      const own = [...new Set(section.paths.concat(changed.get(index) ?? []))].sort(compareText);
      return new EntryLines(indent, linesOf(section.text), readBefore).rewrite(own, entries, spacing, eol);
    });
  }
}

function readBefore(problem: string): never {
  throw new S3lfsError('internal', `entries that were read once cannot be read again: ${problem}`);
}
