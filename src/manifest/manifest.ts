import { parseDocument } from 'yaml';
import { S3lfsError } from '../support/errors.js';
import { decodeText, lineEndingOf } from '../support/text.js';
import { MiB } from '../support/units.js';
import {
  CONFLICT_MARKER,
  isNull,
  readYamlMap,
  refuseConflictMarkers,
  type Refuse,
  type YamlMap,
} from '../support/yaml.js';
import { EntryList } from './entry-list.js';
import { formatText, type Entry } from './entry.js';

export const FORMAT = 2;
/** About two million entries. */
export const MAX_MANIFEST_BYTES = 256 * MiB;

export interface Header {
  bucket: string;
  prefix: string;
  endpointUrl?: string;
  region?: string;
}

const FILES_LINE = /^files:[ \t]*(\{\})?[ \t]*$/;

/** The manifest. Writing it back keeps comments, unknown keys and the lines of untouched entries. */
export class Manifest {
  private constructor(
    readonly header: Header,
    private readonly list: EntryList,
    /** The lines before and after `files`. */
    private readonly frame: { before: string[]; after: string[]; eol: string },
  ) {}

  static create(header: Header): Manifest {
    const { bucket, prefix, endpointUrl, region } = header;
    const fields = { bucket_name: bucket, repo_prefix: prefix, endpoint_url: endpointUrl, region };
    const lines = Object.entries(fields).flatMap(([key, value]) => {
      if (value === undefined) return [];
      return `${key}: ${/^[a-z]+:\/\/[\w.:/%~-]*[\w/]$/.test(value) ? value : formatText(value)}`;
    });
    return new Manifest(header, new EntryList('  '), {
      before: [`format: ${FORMAT}`, ...lines],
      after: [],
      eol: '\n',
    });
  }

  /** `name` is how errors refer to the file. */
  static parse(bytes: Buffer, name: string): Manifest {
    const refuse = refuser(name);
    if (bytes.length > MAX_MANIFEST_BYTES) refuse(`it is larger than ${MAX_MANIFEST_BYTES / MiB} MiB`, 1);
    const text = decodeText(bytes);
    refuseConflictMarkers(text, refuse);
    const eol = lineEndingOf(text);
    const lines = text.replace(/\r?\n$/, '').split(/\r?\n/);
    const list = new EntryList('  ');

    const start = lines.findIndex((line) => FILES_LINE.test(line)) + 1;
    let end = start;
    while (/^([ \t#]|$)/.test(lines[end] ?? 'end')) end++;
    const block = lines.slice(start, end);
    if (start > 0 && /^ {2}[^\s{]/.test(block.find((line) => !/^\s*(#|$)/.test(line)) ?? '  empty')) {
      const [before, after] = [lines.slice(0, start - 1), lines.slice(end)];
      const refuseInFrame: Refuse = (problem, line) =>
        refuse(problem, line > start ? line + block.length : line);
      const header = toHeader(
        readYamlMap([...before, 'files:', ...after].join('\n'), refuseInFrame),
        name,
        refuseInFrame,
      );
      list.readLines(block, start + 1, refuse);
      return new Manifest(header, list, { before, after, eol });
    }

    const root = readYamlMap(text, refuse);
    const header = toHeader(root, name, refuse);
    const { value = '', line = 1 } = root.get('files') ?? {};
    if (value instanceof Map) list.readMap(value, refuse);
    else if (!isNull(value)) refuse('`files` must map paths to entries', line);
    const rest = parseDocument(text, { uniqueKeys: false });
    rest.delete('files');
    const before = rest.toString({ collectionStyle: 'block' }).trimEnd().split('\n');
    return new Manifest(header, list, { before, after: [], eol });
  }

  get entries(): Map<string, Entry> {
    return this.list.entries;
  }

  /** This header with other entries, written as `style` writes those that it has too. */
  withEntries(entries: ReadonlyMap<string, Entry>, style: Manifest): Manifest {
    return new Manifest(this.header, style.list.with(entries), { ...this.frame, eol: style.frame.eol });
  }

  toString(): string {
    const { before, after, eol } = this.frame;
    const files = this.entries.size === 0 ? 'files: {}' : 'files:';
    return before.concat(files, this.list.toLines(), after, '').join(eol);
  }
}

function refuser(name: string): Refuse {
  return (problem, line) => {
    const hint =
      problem === CONFLICT_MARKER
        ? 'keep the entries you want, delete the marker lines, and `git add` the file'
        : 'correct that line, or restore the file with `git checkout HEAD -- FILE`';
    throw new S3lfsError('bad-manifest', `${name}, line ${line}: ${problem}`, { hint });
  };
}

function toHeader(root: YamlMap, name: string, refuse: Refuse): Header {
  const text = (key: string) => {
    const { value = '', line = 1 } = root.get(key) ?? {};
    if (typeof value !== 'string') return refuse(`\`${key}\` must be text`, line);
    return isNull(value) ? undefined : value;
  };
  const format = text('format') ?? '1';
  if (!/^[1-9]\d*$/.test(format)) refuse('`format` must be a number', root.get('format')?.line ?? 1);
  if (Number(format) > FORMAT) {
    throw new S3lfsError(
      'bad-manifest',
      `${name} has format ${format}, and this s3lfs reads up to ${FORMAT}`,
      {
        hint: 'upgrade s3lfs',
      },
    );
  }
  return {
    bucket: text('bucket_name') ?? refuse('`bucket_name` is missing', 1),
    prefix: root.get('repo_prefix')?.value === '' ? '' : (text('repo_prefix') ?? 's3lfs'),
    endpointUrl: text('endpoint_url'),
    region: text('region'),
  };
}
