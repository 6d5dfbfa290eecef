import { batches } from '../support/collections.js';
import { readYamlMap, type Refuse, type YamlMap } from '../support/yaml.js';
import { type Entry, formatEntry, readCanonicalEntry, sameEntry, toEntry } from './entry.js';

/**
 * Git merges two changes only if an unchanged line parts them, so each entry lies between two comments. The first
 * differs from entry to entry, or git would take an entry that was added or removed to touch the next.
 */
export const SPACER = '#~';
const SPACER_LINE = /^\s*#~(\w{3})?\s*$/;

const ENTRIES_PER_TEXT = 1000;

/** `spacesAll` gives every entry spacers. Otherwise those that change get them, but for bare ones where it `isTight`. */
export interface Spacing {
  spacesAll: boolean;
  isTight: boolean;
}

/** Entries with the lines they were read from, so that a rewrite touches only those that changed. */
export class EntryLines {
  readonly entries = new Map<string, Entry>();
  hasSpacers = false;
  private readonly written = new Map<string, { entry: Entry; lines: string[]; isSpaced: boolean }>();
  private readonly comments = new Map<string, string[]>();
  private readonly lastComments: string[] = [];

  /** Reads a block mapping whose keys start at `indent`. */
  constructor(
    private readonly indent: string,
    lines: string[],
    refuse: Refuse,
  ) {
    const depth = this.indent.length;
    let isSpaced = false;
    for (let start = 0, end = 1; start < lines.length; start = end++) {
      const line = lines[start] ?? '';
      if (/^\s*(#|$)/.test(line)) {
        if (SPACER_LINE.test(line)) [this.hasSpacers, isSpaced] = [true, line.trim() !== SPACER];
        else if (line.trim() !== '') this.lastComments.push(line);
        continue;
      }
      for (let next; (next = lines[end]) !== undefined && continues(next, depth);) end++;
      const item = lines.slice(start, end);
      const canonical =
        item.length === 1 && line.startsWith(this.indent) && readCanonicalEntry(line.slice(depth));
      const refuseHere: Refuse = (problem, offset) => refuse(problem, start + Math.min(offset, item.length));
      const pairs = canonical ? [canonical] : toEntries(readYamlMap(item.join('\n'), refuseHere), refuseHere);
      for (const [path, entry] of pairs) {
        if (this.entries.has(path)) refuseHere(`${JSON.stringify(path)} is listed twice`, 1);
        this.entries.set(path, entry);
        if (pairs.length === 1 && line.startsWith(this.indent))
          this.written.set(path, { entry, lines: item, isSpaced });
        if (this.lastComments.length > 0) this.comments.set(path, this.lastComments.splice(0));
      }
      isSpaced = false;
    }
  }

  /** The text for other entries, given in order. It comes in pieces. */
  rewrite(
    paths: string[],
    entries: ReadonlyMap<string, Entry>,
    { spacesAll, isTight }: Spacing,
    eol: string,
  ): string[] {
    const { indent } = this;
    const textOf = (path: string) => {
      const [entry, written] = [entries.get(path), this.written.get(path)];
      if (!entry) return '';
      const isUntouched = written !== undefined && sameEntry(written.entry, entry);
      const bare = isUntouched ? written.lines : formatEntry(path, entry).map((line) => indent + line);
      const getsSpacers = !isUntouched && !(isTight && entry.size === undefined);
      const own =
        spacesAll || written?.isSpaced || getsSpacers
          ? [indent + SPACER + tagOf(path), ...bare, indent + SPACER]
          : bare;
      return [...(this.comments.get(path) ?? []), ...own, ''].join(eol);
    };
    const texts = batches(paths, ENTRIES_PER_TEXT).map((batch) => batch.map(textOf).join(''));
    return texts.concat(this.lastComments.map((line) => line + eol));
  }
}

function tagOf(path: string): string {
  let hash = 0;
  for (let index = 0; index < path.length; index++) hash = (31 * hash + path.charCodeAt(index)) % 36 ** 3;
  return hash.toString(36).padStart(3, '0');
}

/** Whether a line belongs to the entry above it: it is indented further, or is the value of a `? key`. */
function continues(line: string, depth: number): boolean {
  return (
    line === '' || line[depth] === ' ' || line[depth] === '\t' || /^:( |$)/.test(line.slice(depth, depth + 2))
  );
}

export function toEntries(map: YamlMap, refuse: Refuse): [string, Entry][] {
  return Array.from(map, ([path, { value, line }]) => {
    const entry = toEntry(value);
    return typeof entry === 'string'
      ? refuse(`the entry for ${JSON.stringify(path)} ${entry}`, line)
      : [path, entry];
  });
}
