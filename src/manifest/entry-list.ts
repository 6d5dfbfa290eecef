import { compareText } from '../support/text.js';
import { readYamlMap, type Refuse, type YamlMap } from '../support/yaml.js';
import { formatEntry, readCanonicalEntry, sameEntry, toEntry, type Entry } from './entry.js';

/** Entries with the lines they were read from, so that a rewrite touches only those that changed. */
export class EntryList {
  readonly entries = new Map<string, Entry>();
  private readonly written = new Map<string, { entry: Entry; lines: string[] }>();
  private readonly comments = new Map<string, string[]>();
  private readonly lastComments: string[] = [];

  constructor(private readonly indent: string) {}

  /** Reads a block mapping whose keys start at this list's indentation. `lines` start at line `first`. */
  readLines(lines: string[], first: number, refuse: Refuse): void {
    const depth = this.indent.length;
    for (let start = 0, end = 1; start < lines.length; start = end++) {
      const line = lines[start] ?? '';
      if (/^\s*(#|$)/.test(line)) {
        if (line.trim() !== '') this.lastComments.push(line);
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
          this.written.set(path, { entry, lines: item });
        if (this.lastComments.length > 0) this.comments.set(path, this.lastComments.splice(0));
      }
    }
  }

  readMap(map: YamlMap, refuse: Refuse): void {
    for (const [path, entry] of toEntries(map, refuse)) this.entries.set(path, entry);
  }

  with(entries: ReadonlyMap<string, Entry>): EntryList {
    return Object.assign(new EntryList(this.indent), this, { entries: new Map(entries) });
  }

  toLines(): string[] {
    const lines = [...this.entries]
      .sort(([a], [b]) => compareText(a, b))
      .flatMap(([path, entry]) => {
        const written = this.written.get(path);
        const own = written && sameEntry(written.entry, entry) ? written.lines : this.format(path, entry);
        return this.comments.get(path)?.concat(own) ?? own;
      });
    return lines.concat(this.lastComments);
  }

  private format(path: string, entry: Entry): string[] {
    return formatEntry(path, entry).map((line) => this.indent + line);
  }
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
