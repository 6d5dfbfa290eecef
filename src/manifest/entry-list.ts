import { compareText } from '../support/text.js';
import { readYamlMap, type Refuse, type YamlMap } from '../support/yaml.js';
import { formatEntry, readCanonicalEntry, sameEntry, toEntry, type Entry } from './entry.js';

/**
 * Git merges two changes only if an unchanged line parts them, so each entry lies between two comments. The first
 * differs from entry to entry, or git would take an entry that was added or removed to touch the next.
 */
const SPACER = '#~';
const SPACER_LINE = /^\s*#~(\w{3})?\s*$/;

/** `spacesAll` gives every entry spacers. Otherwise those that change get them, but for bare ones where it `isTight`. */
export interface Spacing {
  spacesAll: boolean;
  isTight: boolean;
}

/** Entries with the lines they were read from, so that a rewrite touches only those that changed. */
export class EntryList {
  readonly entries = new Map<string, Entry>();
  private readonly written = new Map<string, { entry: Entry; lines: string[]; isSpaced: boolean }>();
  private readonly comments = new Map<string, string[]>();
  private readonly lastComments: string[] = [];
  /** Whether it was read with entries and no spacers, as the Python s3lfs writes it. */
  isTight = false;
  private spacesAll = false;

  constructor(private readonly indent: string) {}

  /** Reads a block mapping whose keys start at this list's indentation. `lines` start at line `first`. */
  readLines(lines: string[], first: number, refuse: Refuse): void {
    const depth = this.indent.length;
    let [isSpaced, hasSpacers] = [false, false];
    for (let start = 0, end = 1; start < lines.length; start = end++) {
      const line = lines[start] ?? '';
      if (/^\s*(#|$)/.test(line)) {
        if (SPACER_LINE.test(line)) [hasSpacers, isSpaced] = [true, line.trim() !== SPACER];
        else if (line.trim() !== '') this.lastComments.push(line);
        continue;
      }
      for (let next; (next = lines[end]) !== undefined && continues(next, depth);) end++;
      const item = lines.slice(start, end);
      const canonical =
        item.length === 1 && line.startsWith(this.indent) && readCanonicalEntry(line.slice(depth));
      const refuseHere: Refuse = (problem, offset) =>
        refuse(problem, first + start + Math.min(offset, item.length) - 1);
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
    this.isTight = this.entries.size > 0 && !hasSpacers;
  }

  readMap(map: YamlMap, refuse: Refuse): void {
    for (const [path, entry] of toEntries(map, refuse)) this.entries.set(path, entry);
    this.isTight = this.entries.size > 0;
  }

  with(entries: ReadonlyMap<string, Entry>): EntryList {
    return Object.assign(new EntryList(this.indent), this, { entries: new Map(entries) });
  }

  styled(style: Spacing): EntryList {
    return Object.assign(this.with(this.entries), style);
  }

  toLines(): string[] {
    const lines = [...this.entries]
      .sort(([a], [b]) => compareText(a, b))
      .flatMap(([path, entry]) => {
        const written = this.written.get(path);
        const isUntouched = written !== undefined && sameEntry(written.entry, entry);
        const bare = isUntouched ? written.lines : this.format(path, entry);
        const getsSpacers = !isUntouched && !(this.isTight && entry.size === undefined);
        const own =
          this.spacesAll || written?.isSpaced || getsSpacers
            ? [this.indent + SPACER + tagOf(path), ...bare, this.indent + SPACER]
            : bare;
        return this.comments.get(path)?.concat(own) ?? own;
      });
    return lines.concat(this.lastComments);
  }

  private format(path: string, entry: Entry): string[] {
    return formatEntry(path, entry).map((line) => this.indent + line);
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

function toEntries(map: YamlMap, refuse: Refuse): [string, Entry][] {
  return Array.from(map, ([path, { value, line }]) => {
    const entry = toEntry(value);
    return typeof entry === 'string'
      ? refuse(`the entry for ${JSON.stringify(path)} ${entry}`, line)
      : [path, entry];
  });
}
