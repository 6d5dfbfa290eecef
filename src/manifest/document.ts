import { isUtf8 } from 'node:buffer';
import { parseDocument } from 'yaml';
import { isRecord } from '../support/collections.js';
import { hasCode, S3lfsError } from '../support/errors.js';
import {
  compareText,
  decodeText,
  lineAt,
  lineEndingOf,
  linesOf,
  parseJson,
  unicodeEscape,
  utf16Order,
} from '../support/text.js';
import { MiB } from '../support/units.js';
import { CONFLICT_MARKER, isNull, readYamlMap, refuseConflictMarkers, type Refuse } from '../support/yaml.js';
import { JSON_MANIFEST_FILE, SHARD_FOLDER } from '../worktree/own-files.js';
import type { Spacing } from './entry-lines.js';
import { EntryList } from './entry-list.js';
import type { Entry } from './entry.js';
import { changedRoot, formatHeader, HEADER_KEYS, toRoot, type Header, type Root } from './header.js';
import { RecentFiles } from './recent-files.js';
import { Unreadable } from './unreadable.js';

/** About two million entries. */
export const MAX_DOCUMENT_BYTES = 256 * MiB;

const INTRODUCTION = [
  "# s3lfs stores this repository's large files. To get them in a new clone: s3lfs install && s3lfs sync",
  '# The #~ lines let git merge changes to neighbouring entries.',
];

const FILES_LINE = /(?<=^|\n)files:[ \t]*(\{\})?[ \t]*(\r?\n|$)/;
/** The line break before a key of the top level. */
const NEXT_KEY = /\n[^ \t#\r\n]/;
/** The first line that is neither blank nor a comment. */
const FIRST_LINE = /(?<=^|\n)(?![^\S\n]*(#|\n|$))[^\n]*/;

/** What surrounds the entries: lines of YAML, the other keys of a JSON manifest, or nothing in a shard. */
type Frame = { before: string[]; after: string[] } | { json: Record<string, unknown> } | undefined;

export const recentFiles = new RecentFiles<Document>();

/** One file of the manifest. Writing it back keeps comments, unknown keys and the lines of untouched entries. */
export class Document {
  private constructor(
    /** Absent in a shard. */
    readonly root: Root | undefined,
    readonly list: EntryList,
    private readonly frame: Frame,
    private readonly eol = '\n',
  ) {}

  static create(header: Header, format: number): Document {
    const lines = formatHeader(header);
    const before = format > 1 ? [...INTRODUCTION, `format: ${format}`, ...lines] : lines;
    return new Document(changedRoot({ header, format, isSharded: false }), EntryList.empty('  '), {
      before,
      after: [],
    });
  }

  static emptyShard(): Document {
    return new Document(undefined, EntryList.empty(''), undefined);
  }

  /** `path` is from the root of the work tree, and `where` tells errors which version of it this is. */
  static parse(bytes: Buffer, path: string, where = ''): Document {
    const document = recentFiles.parse(bytes, path, () => Document.read(bytes, path, where));
    if (!document.root?.isSharded || document.list.size === 0) return document;
    const hint = `move them to their files in ${SHARD_FOLDER}; after a merge, abort it and run \`s3lfs shard\` on both branches first`;
    throw new Unreadable(`${path}${where} is sharded, and yet has entries of its own`, hint, bytes);
  }

  private static read(bytes: Buffer, path: string, where: string): Document {
    const name = path + where;
    const refuse = refuser(name, bytes);
    if (bytes.length > MAX_DOCUMENT_BYTES) refuse(`it is larger than ${MAX_DOCUMENT_BYTES / MiB} MiB`, 1);
    const text = decodeText(bytes);
    if (!utf16Order(bytes) && !isUtf8(bytes))
      refuse('it is in a legacy code page, and must be saved as UTF-8', lineAt(text, text.indexOf('\ufffd')));
    refuseConflictMarkers(text, refuse);
    const eol = lineEndingOf(text);

    if (path.startsWith(`${SHARD_FOLDER}/`)) {
      const shard = /^([\s{%]|---)/.test(FIRST_LINE.exec(text)?.[0] ?? '')
        ? EntryList.ofMap('', readYamlMap(text, refuse), refuse)
        : EntryList.read('', text, refuse);
      return new Document(undefined, shard, undefined, eol);
    }

    const filesLine = FILES_LINE.exec(text);
    const start = filesLine ? filesLine.index + filesLine[0].length : text.length;
    const length = text.slice(start - 1).search(NEXT_KEY);
    const block = text.slice(start, length < 0 ? text.length : start + length);
    if (filesLine && /^ {2}[^\s{]/.test(FIRST_LINE.exec(block)?.[0] ?? '  empty')) {
      const [before, after] = [text.slice(0, filesLine.index), text.slice(start + block.length)].map((part) =>
        // A slice would keep the whole text in memory.
        linesOf(structuredClone(part)),
      ) as [string[], string[]];
      const refuseInFrame: Refuse = (problem, line) =>
        refuse(problem, line > before.length + 1 ? line + linesOf(block).length : line);
      const root = toRoot(
        readYamlMap([...before, 'files:', ...after].join('\n'), refuseInFrame),
        name,
        refuseInFrame,
      );
      const list = EntryList.read('  ', block, (problem, line) => refuse(problem, before.length + 1 + line));
      return new Document(root, list, { before, after }, eol);
    }

    const fields = readYamlMap(text, refuse);
    const root = toRoot(fields, name, refuse);
    const { value = '', line = 1 } = fields.get('files') ?? {};
    if (!(value instanceof Map) && !isNull(value)) refuse('`files` must map paths to entries', line);
    const list = value instanceof Map ? EntryList.ofMap('  ', value, refuse) : EntryList.empty('  ');
    if (path !== JSON_MANIFEST_FILE)
      return new Document(root, list, { before: withoutFiles(text), after: [] }, eol);
    const json = parseJson(text);
    return isRecord(json) ? new Document(root, list, { json }, eol) : refuse('it is not valid JSON', 1);
  }

  /** For a file that git stores. It has no `bytes` if git could not give them. */
  static tryParse(bytes: Buffer | undefined, path: string, where: string): Document | S3lfsError {
    if (!bytes)
      return new S3lfsError('bad-manifest', `git cannot read ${path}${where}`, { hint: 'run `git fsck`' });
    try {
      return Document.parse(bytes, path, where);
    } catch (error) {
      if (hasCode(error, 'bad-manifest')) return error;
      throw error;
    }
  }

  get entries(): ReadonlyMap<string, Entry> {
    return this.list.entries;
  }

  /** This file with other entries, written as `style` writes those that it has too. */
  withEntries(entries: ReadonlyMap<string, Entry>, style: Document = this): Document {
    return new Document(this.root, style.list.with(entries), this.frame, style.eol);
  }

  /** Whether writing this would change nothing of `other`. */
  isWrittenLike(other: Document, spacing: Spacing): boolean {
    return this.list.hasEntriesOf(other.list) && this.styled(spacing).toString() === other.toString();
  }

  styled(spacing: Spacing): Document {
    return new Document(this.root, this.list.styled(spacing), this.frame, this.eol);
  }

  /** This main file as YAML, with another format, sharding or store. */
  withRoot(change: Partial<Root>): Document {
    if (!this.root || !this.frame) return this;
    const root = changedRoot(this.root, change);
    const lines =
      'json' in this.frame
        ? { before: withoutFiles(JSON.stringify({ ...this.frame.json, files: {} })), after: [] }
        : this.frame;
    let { before, after } = lines;
    /** Takes keys out, and puts `added` where the first key of the file is, or else at the end of the header. */
    const replace = (keys: string[], added: string[], isFirst = false) => {
      [before, after] = [withoutKeys(before, keys), withoutKeys(after, keys)];
      const first = isFirst ? before.findIndex((line) => /^["'\w]/.test(line)) : -1;
      before.splice(first < 0 ? before.length : first, 0, ...added);
    };
    if (change.format !== undefined) replace(['format'], [`format: ${change.format}`], true);
    if (change.header) replace(HEADER_KEYS, formatHeader(change.header));
    if (change.isSharded !== undefined)
      replace(['manifest_format'], change.isSharded ? ['manifest_format: sharded'] : []);
    return new Document(root, this.list, { before, after }, this.eol);
  }

  toString(): string {
    const { frame, list, eol } = this;
    if (!frame) return list.toTexts(eol).join('');
    if ('json' in frame) return toJson(frame.json, list.entries).replaceAll('\n', eol);
    const files = list.size > 0 ? ['files:'] : this.root?.isSharded ? [] : ['files: {}'];
    const ended = (lines: string[]) => lines.map((line) => line + eol);
    return ended(frame.before).concat(ended(files), list.toTexts(eol), ended(frame.after)).join('');
  }
}

/** The lines of a YAML mapping, but for those of some keys and their values. */
function withoutKeys(lines: string[], keys: string[]): string[] {
  let isDropped = false;
  return lines.filter((line) => {
    if (/^\s*(#|$)/.test(line)) return true;
    if (!/^(\s|-(\s|$))/.test(line)) isDropped = keys.includes(/^["']?(\w+)["']?\s*:/.exec(line)?.[1] ?? '');
    return !isDropped;
  });
}

function withoutFiles(text: string): string[] {
  const rest = parseDocument(text, { uniqueKeys: false });
  rest.delete('files');
  return rest
    .toString({ collectionStyle: 'block' })
    .trimEnd()
    .split('\n')
    .map((line) => line.replace(/^"(\w+)":/, '$1:'));
}

/** As Python writes it. An object would put keys that look like numbers first, so the entries are joined by hand. */
function toJson(fields: Record<string, unknown>, entries: ReadonlyMap<string, Entry>): string {
  const lines = [...entries]
    .sort(([a], [b]) => compareText(a, b))
    .map(([path, { sha256 }]) => `        ${JSON.stringify(path)}: "${sha256}"`);
  const files = lines.length > 0 ? `{\n${lines.join(',\n')}\n    }` : '{}';
  return JSON.stringify({ ...fields, files: 0 }, undefined, 4)
    .replace(/^ {4}"files": 0/m, () => `    "files": ${files}`)
    .replace(/[\u007f-\uffff]/g, unicodeEscape);
}

function refuser(name: string, bytes: Buffer): Refuse {
  return (problem, line) => {
    const hint =
      problem === CONFLICT_MARKER
        ? 'keep the entries you want, delete the marker lines, and `git add` the file'
        : 'correct that line, or restore the file with `git checkout HEAD -- FILE`';
    throw new Unreadable(`${name}, line ${line}: ${problem}`, hint, bytes);
  };
}
