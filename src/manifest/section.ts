import { lastIndexUpTo } from '../support/collections.js';
import { sha256Of } from '../support/hash.js';
import { compareText } from '../support/text.js';
import type { Entry } from './entry.js';

/** What can be said of a section without parsing it again. */
export interface Outline {
  first: string;
  last: string;
  size: number;
  hasSpacers: boolean;
}

interface Parsed {
  paths: string[];
  entries: Entry[];
}

export const digestOf = (text: string) => sha256Of(text).slice(0, 32);

/** A run of entries, and the text that they were read from. Versions of a file share those that they have in common. */
export class Section implements Outline {
  readonly first: string;
  readonly last: string;
  readonly size: number;
  readonly hasSpacers: boolean;

  private constructor(
    readonly text: string,
    outline: Outline,
    /** Whether its paths are in order, and so all different. */
    readonly isSorted: boolean,
    /** Present if the text is as s3lfs writes it, and so can be parsed when that is needed. */
    private readonly parse?: (text: string) => [string, Entry][],
    private parsed?: Parsed,
    private knownDigest?: string,
  ) {
    ({ first: this.first, last: this.last, size: this.size, hasSpacers: this.hasSpacers } = outline);
  }

  static of(
    text: string,
    pairs: Iterable<[string, Entry]>,
    hasSpacers: boolean,
    parse?: Section['parse'],
  ): Section {
    const parsed = toParsed(pairs);
    const { paths } = parsed;
    const isSorted = paths.every(
      (path, index) => index === 0 || compareText(paths[index - 1] ?? '', path) < 0,
    );
    const outline = { first: paths[0] ?? '', last: paths.at(-1) ?? '', size: paths.length, hasSpacers };
    return new Section(text, outline, isSorted, parse, parsed);
  }

  /** For a text that has been found in order before. */
  static outlined(
    text: string,
    outline: Outline,
    parse: NonNullable<Section['parse']>,
    digest?: string,
  ): Section {
    return new Section(text, outline, true, parse, undefined, digest);
  }

  get digest(): string {
    return (this.knownDigest ??= digestOf(this.text));
  }

  get isUsual(): boolean {
    return this.parse !== undefined && this.isSorted;
  }

  get paths(): string[] {
    return (this.parsed ??= this.peek()).paths;
  }

  get entries(): Entry[] {
    return (this.parsed ??= this.peek()).entries;
  }

  /** Its entries, without keeping them. */
  peek(): Parsed {
    return this.parsed ?? toParsed(this.parse?.(this.text) ?? []);
  }

  /** In one that is sorted. */
  get(path: string): Entry | undefined {
    if (compareText(this.last, path) < 0) return undefined;
    const index = lastIndexUpTo(this.paths, (each) => compareText(each, path) <= 0);
    return this.paths[index] === path ? this.entries[index] : undefined;
  }
}

export function areInOrder(sections: Section[]): boolean {
  return sections.every(
    ({ isSorted, first }, index) =>
      isSorted && (index === 0 || compareText(sections[index - 1]?.last ?? '', first) < 0),
  );
}

function toParsed(pairs: Iterable<[string, Entry]>): Parsed {
  const parsed: Parsed = { paths: [], entries: [] };
  for (const [path, entry] of pairs) {
    parsed.paths.push(path);
    parsed.entries.push(entry);
  }
  return parsed;
}
