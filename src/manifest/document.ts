import { isUtf8 } from 'node:buffer';
import { parseDocument } from 'yaml';
import { isRecord } from '../support/collections.js';
import { hasCode, S3lfsError } from '../support/errors.js';
import {
  compareText,
  decodeText,
  lineEndingOf,
  parseJson,
  unicodeEscape,
  utf16Order,
} from '../support/text.js';
import { MiB } from '../support/units.js';
import { CONFLICT_MARKER, isNull, readYamlMap, type Refuse, refuseConflictMarkers } from '../support/yaml.js';
import { JSON_MANIFEST_FILE, SHARD_FOLDER } from '../worktree/own-files.js';
import { EntryList, type Spacing } from './entry-list.js';
import { type Entry, formatText } from './entry.js';
import { type Header, type Root, toRoot } from './header.js';
import { Unreadable } from './unreadable.js';

/** About two million entries. */
export const MAX_DOCUMENT_BYTES = 256 * MiB;

const INTRODUCTION = [
  "# s3lfs stores this repository's large files. To get them in a new clone: s3lfs install && s3lfs sync",
  '# The #~ lines let git merge changes to neighbouring entries.',
];

const FILES_LINE = /^files:[ \t]*(\{\})?[ \t]*$/;

/** What surrounds the entries: lines of YAML, the other keys of a JSON manifest, or nothing in a shard. */
type Frame = { before: string[]; after: string[] } | { json: Record<string, unknown> } | undefined;

/** One file of the manifest. Writing it back keeps comments, unknown keys and the lines of untouched entries. */
export class Document {
  private constructor(
    /** Absent in a shard. */
    readonly root: Root | undefined,
    private readonly list: EntryList,
    private readonly frame: Frame,
    private readonly eol = '\n',
  ) {}

  static create(header: Header, format: number): Document {
    const { bucket, prefix, endpointUrl, region } = header;
    const fields = { bucket_name: bucket, repo_prefix: prefix, endpoint_url: endpointUrl, region };
    const lines = Object.entries(fields).flatMap(([key, value]) => {
      if (value === undefined) return [];
      return `${key}: ${/^[a-z]+:\/\/[\w.:/%~-]*[\w/]$/.test(value) ? value : formatText(value)}`;
    });
    const before = format > 1 ? [...INTRODUCTION, `format: ${format}`, ...lines] : lines;
    return new Document({ header, format, isSharded: false }, new EntryList('  '), { before, after: [] });
  }

  static emptyShard(): Document {
    return new Document(undefined, new EntryList(''), undefined);
  }

  /** `path` is from the root of the work tree, and `where` tells errors which version of it this is. */
  static parse(bytes: Buffer, path: string, where = ''): Document {
    const document = Document.read(bytes, path, where);
    if (!document.root?.isSharded || document.entries.size === 0) return document;
    const hint = `move them to their files in ${SHARD_FOLDER}; after a merge, abort it and run \`s3lfs shard\` on both branches first`;
    throw new Unreadable(`${path}${where} is sharded, and yet has entries of its own`, hint, bytes);
  }

  private static read(bytes: Buffer, path: string, where: string): Document {
    const name = path + where;
    const refuse = refuser(name, bytes);
    if (bytes.length > MAX_DOCUMENT_BYTES) refuse(`it is larger than ${MAX_DOCUMENT_BYTES / MiB} MiB`, 1);
    const text = decodeText(bytes);
    if (!utf16Order(bytes) && !isUtf8(bytes))
      refuse(
        'it is in a legacy code page, and must be saved as UTF-8',
        text.slice(0, text.indexOf('\ufffd')).split('\n').length,
      );
    refuseConflictMarkers(text, refuse);
    const eol = lineEndingOf(text);
    const lines = text.replace(/\r?\n$/, '').split(/\r?\n/);
    const firstOf = (block: string[]) => block.find((line) => !/^\s*(#|$)/.test(line));

    if (path.startsWith(`${SHARD_FOLDER}/`)) {
      const shard = new EntryList('');
      if (/^([\s{%]|---)/.test(firstOf(lines) ?? '')) shard.readMap(readYamlMap(text, refuse), refuse);
      else shard.readLines(lines, 1, refuse);
      return new Document(undefined, shard, undefined, eol);
    }

    const list = new EntryList('  ');
    const start = lines.findIndex((line) => FILES_LINE.test(line)) + 1;
    let end = start;
    while (/^([ \t#]|$)/.test(lines[end] ?? 'end')) end++;
    const block = lines.slice(start, end);
    if (start > 0 && /^ {2}[^\s{]/.test(firstOf(block) ?? '  empty')) {
      const [before, after] = [lines.slice(0, start - 1), lines.slice(end)];
      const refuseInFrame: Refuse = (problem, line) =>
        refuse(problem, line > start ? line + block.length : line);
      const root = toRoot(
        readYamlMap([...before, 'files:', ...after].join('\n'), refuseInFrame),
        name,
        refuseInFrame,
      );
      list.readLines(block, start + 1, refuse);
      return new Document(root, list, { before, after }, eol);
    }

    const fields = readYamlMap(text, refuse);
    const root = toRoot(fields, name, refuse);
    const { value = '', line = 1 } = fields.get('files') ?? {};
    if (value instanceof Map) list.readMap(value, refuse);
    else if (!isNull(value)) refuse('`files` must map paths to entries', line);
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

  get entries(): Map<string, Entry> {
    return this.list.entries;
  }

  /** This file with other entries, written as `style` writes those that it has too. */
  withEntries(entries: ReadonlyMap<string, Entry>, style: Document = this): Document {
    return new Document(this.root, style.list.with(entries), this.frame, style.eol);
  }

  get isTight(): boolean {
    return this.list.isTight;
  }

  styled(spacing: Spacing): Document {
    return new Document(this.root, this.list.styled(spacing), this.frame, this.eol);
  }

  /** This main file as YAML, with another format or sharding. */
  withRoot(change: Partial<Omit<Root, 'header'>>): Document {
    if (!this.root || !this.frame) return this;
    const root = { ...this.root, ...change };
    const lines =
      'json' in this.frame
        ? { before: withoutFiles(JSON.stringify({ ...this.frame.json, files: {} })), after: [] }
        : this.frame;
    const without = (key: string, block: string[]) =>
      block.filter((line) => !line.replace(/['"]/g, '').startsWith(`${key}:`));
    let { before, after } = lines;
    if (change.format !== undefined) {
      [before, after] = [without('format', before), without('format', after)];
      before.splice(
        before.findIndex((line) => /^["'\w]/.test(line)),
        0,
        `format: ${change.format}`,
      );
    }
    if (change.isSharded !== undefined) {
      [before, after] = [without('manifest_format', before), without('manifest_format', after)];
      if (change.isSharded) before.push('manifest_format: sharded');
    }
    return new Document(root, this.list, { before, after }, this.eol);
  }

  toString(): string {
    const { frame, entries, eol } = this;
    if (!frame) return this.list.toLines().concat('').join(eol);
    if ('json' in frame) return toJson(frame.json, entries).replaceAll('\n', eol);
    const files = entries.size > 0 ? ['files:'] : this.root?.isSharded ? [] : ['files: {}'];
    return frame.before.concat(files, this.list.toLines(), frame.after, '').join(eol);
  }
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
function toJson(fields: Record<string, unknown>, entries: Map<string, Entry>): string {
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
