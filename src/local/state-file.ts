import { fstatSync, fsyncSync } from 'node:fs';
import {
  batches,
  isList,
  isRecord,
  lastIndexUpTo,
  LruCache,
  setOrDelete,
  textIn,
} from '../support/collections.js';
import { ifPossible } from '../support/errors.js';
import { readAt, readJson, remove, statKeyAt, withFile, writeAt, writeDurably } from '../support/files.js';
import { compareText, parseJson } from '../support/text.js';
import { workTreeFile } from './files.js';
import { isReadOnly, summaryOf, type Row } from './state-rows.js';

// `state.json` has the rows in order. Where they are many, `state-recent.json` says where each page of them lies, and has
// the rows that have changed since, so that a command reads and writes only what it needs. Those rows are also appended to
// `state.json`, where a later row beats an earlier, so that it is whole by itself, as earlier releases read it.

const ROWS_PER_PAGE = 128;
const LEAST_PAGED = 1000;
const MOST_RECENT = 2000;
const CACHED_PAGES = 64;

type PathRow = readonly [path: string, ...unknown[]];
type Page = [first: string, start: number, end: number];

/** Another command has rewritten `state.json`, so the pages lie elsewhere. */
export class StateReplaced extends Error {}

const headOf = (id: string) => `{"version":1,"id":"${id}","rows":[`;
const newId = () => `${Date.now().toString(36)}-${Math.random().toString(36).slice(2)}`;
const isRow = (row: unknown): row is PathRow => isList(row) && typeof row[0] === 'string';
const pathOf = (row: Row) => row[0] as string;

/** The rows of a work tree's state, as they were at one time, with this command's changes. */
export class StateFile {
  private readonly files: [main: string, recent: string];
  private stamp: string;
  /** Names one writing of `state.json`. */
  id = '';
  /** Differs whenever a base or an override does. */
  bases = '';
  private pages: Page[] = [];
  private cache = new LruCache<Map<string, Row>>(CACHED_PAGES);
  private pagesRead = 0;
  /** The rows that `state.json` lacks, where a path alone stands for one that has gone. Absent if they are too many. */
  private recent? = new Map<string, Row>();
  private whole?: Map<string, Row>;
  private hadReadOnly = false;

  constructor(git: { gitDir: string }) {
    this.files = [workTreeFile(git, 'state.json'), workTreeFile(git, 'state-recent.json')];
    this.stamp = this.stampNow();
    const saved = readJson(this.files[1]);
    const id = textIn(saved, 'id');
    if (isRecord(saved) && isList(saved.pages) && isList(saved.rows) && this.readIf(id, 0, 0) !== undefined) {
      [this.id, this.bases, this.hadReadOnly] = [id, textIn(saved, 'bases'), saved.hasReadOnly === true];
      this.pages = saved.pages.filter(
        (page): page is Page =>
          isList(page) && typeof page[0] === 'string' && page.slice(1).filter(Number.isInteger).length === 2,
      );
      for (const row of saved.rows.filter(isRow)) this.recent?.set(row[0], row);
      return;
    }
    const main = readJson(this.files[0]);
    const rows = isRecord(main) && main.version === 1 && isList(main.rows) ? main.rows.filter(isRow) : [];
    this.whole = new Map();
    for (const row of rows) setOrDelete(this.whole, row[0], row.length > 1 ? row : undefined);
    this.bases = textIn(main, 'bases') || this.stamp;
    this.recent = undefined;
  }

  /** Whether another command has saved since. */
  get isOutdated(): boolean {
    return this.stamp !== this.stampNow();
  }

  /** The paths whose rows may differ from those of `id`, if that is known. */
  recentPaths(): string[] | undefined {
    return this.recent && [...this.recent.keys()];
  }

  get isLarge(): boolean {
    return this.recent !== undefined || this.all().size >= LEAST_PAGED;
  }

  get hasReadOnly(): boolean {
    for (const row of (this.whole ?? this.recent)?.values() ?? []) if (isReadOnly(row)) return true;
    return !this.whole && this.hadReadOnly;
  }

  get(path: string): Row | undefined {
    // Page by page pays only for a few lookups, or for those in order.
    if (this.whole ?? this.pagesRead > 3 * this.pages.length) return this.all().get(path);
    const row = this.recent?.get(path) ?? this.page(this.indexOf(path)).get(path);
    return row?.length === 1 ? undefined : row;
  }

  set(path: string, row: Row | undefined): void {
    if (summaryOf(row ?? [path]) !== summaryOf(this.get(path) ?? [path])) this.bases = '';
    if (this.recent && this.recent.size >= MOST_RECENT) [this.whole, this.recent] = [this.all(), undefined];
    this.recent?.set(path, row ?? [path]);
    if (this.whole) setOrDelete(this.whole, path, row);
  }

  all(): Map<string, Row> {
    if (this.whole) return this.whole;
    const rows = new Map<string, Row>();
    for (const page of this.pages) for (const row of this.read(page)) rows.set(row[0], row);
    for (const [path, row] of this.recent ?? []) setOrDelete(rows, path, row.length > 1 ? row : undefined);
    return (this.whole = rows);
  }

  /** The rows that may have `text` in them. It searches the pages, and parses only those that do. */
  rowsWith(text: string): Iterable<Row> {
    if (this.whole) return this.whole.values();
    const found = batches(this.pages, CACHED_PAGES).flatMap((pages) => {
      const hasText = ([, start, end]: Page) => this.readIf(this.id, start, end)?.includes(text) !== false;
      const span: Page = ['', pages[0]?.[1] ?? 0, pages.at(-1)?.[2] ?? 0];
      return hasText(span) ? pages.filter(hasText).flatMap((page) => this.read(page)) : [];
    });
    return [...found.filter(([path]) => !this.recent?.has(path)), ...(this.recent?.values() ?? [])];
  }

  /** The paths of `id`'s rows, from `first` to `last`, a page at a time. */
  *savedPaths(first = '', last?: string): Generator<string> {
    const end = last === undefined ? this.pages.length - 1 : this.indexOf(last);
    for (let index = this.indexOf(first); index <= end; index++)
      for (const path of this.page(index).keys())
        if (compareText(first, path) <= 0 && (last === undefined || compareText(path, last) <= 0)) yield path;
  }

  /** With `isWhole`, it leaves no recent rows. */
  save(isWhole = false): void {
    this.bases ||= newId();
    if (isWhole || !this.appendRecent()) this.writeMain();
    const { id, bases, hasReadOnly, pages } = this;
    const rows = [...(this.recent?.values() ?? [])];
    if (this.recent) writeDurably(this.files[1], JSON.stringify({ id, bases, hasReadOnly, pages, rows }));
    else remove(this.files[1]);
    this.stamp = this.stampNow();
  }

  /** Replaces what follows the pages, in one write. False if the file must be written anew. */
  private appendRecent(): boolean {
    const [{ recent }, [, , end] = []] = [this, this.pages.at(-1)];
    if (!recent || end === undefined) return false;
    const tail = Buffer.from(`${Array.from(recent.values(), (row) => `,${JSON.stringify(row)}`).join('')}]}`);
    const append = (descriptor: number) => {
      const spaces = Buffer.alloc(Math.max(0, fstatSync(descriptor).size - end - tail.length), ' ');
      writeAt(descriptor, Buffer.concat([tail, spaces]), end);
      fsyncSync(descriptor);
      return true;
    };
    return ifPossible(() => withFile(this.files[0], 'r+', append)) === true;
  }

  private writeMain(): void {
    const rows = [...this.all().values()];
    const isPaged = rows.length >= LEAST_PAGED;
    const [id, bases, pages]: [string, string, Page[]] = [newId(), this.bases, []];
    function* texts() {
      let end = headOf(id).length;
      yield headOf(id);
      for (const page of batches(
        rows.sort((a, b) => compareText(pathOf(a), pathOf(b))),
        ROWS_PER_PAGE,
      )) {
        const text = JSON.stringify(page).slice(1, -1);
        const start = end + Math.sign(pages.length);
        yield (pages.length > 0 ? ',' : '') + text;
        pages.push([pathOf(page[0] ?? ['']), start, (end = start + Buffer.byteLength(text))]);
      }
      // The bases of a paged file change after it is written.
      yield isPaged ? ']}' : `],"bases":${JSON.stringify(bases)}}`;
    }
    writeDurably(this.files[0], texts());
    [this.id, this.pages, this.cache] = [id, pages, new LruCache(CACHED_PAGES)];
    this.recent = isPaged ? new Map() : undefined;
  }

  private indexOf(path: string): number {
    return Math.max(
      0,
      lastIndexUpTo(this.pages, ([first]) => compareText(first, path) <= 0),
    );
  }

  private page(index: number): Map<string, Row> {
    return this.cache.get(String(index), () => {
      this.pagesRead++;
      return new Map(this.read(this.pages[index]).map((row) => [row[0], row]));
    });
  }

  private read([, start, end]: Page = ['', 0, 0]): PathRow[] {
    const text = this.readIf(this.id, start, end);
    if (text === undefined) throw new StateReplaced();
    const rows = parseJson(`[${text}]`);
    return isList(rows) ? rows.filter(isRow) : [];
  }

  /** A part of `state.json`, if that is still the file of `id`. */
  private readIf(id: string, start: number, end: number): string | undefined {
    return ifPossible(() =>
      withFile(this.files[0], 'r', (descriptor) => {
        const textAt = (position: number, length: number) => {
          const bytes = Buffer.allocUnsafe(length);
          return bytes.toString('utf8', 0, readAt(descriptor, bytes, position));
        };
        return textAt(0, headOf(id).length) === headOf(id)
          ? textAt(start, Math.max(0, end - start))
          : undefined;
      }),
    );
  }

  private stampNow(): string {
    return this.files.map(statKeyAt).join();
  }
}
