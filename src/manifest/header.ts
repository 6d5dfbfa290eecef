import { S3lfsError } from '../support/errors.js';
import { isSha256 } from '../support/hash.js';
import { isNull, type Refuse, type YamlMap } from '../support/yaml.js';
import { formatText } from './entry.js';

/** The format that a new manifest gets unless another is asked for. */
export const FORMAT = 2;
export const LATEST_FORMAT = 3;

/** Where the content is stored. */
export interface Header {
  bucket: string;
  prefix: string;
  endpointUrl?: string;
  region?: string;
  /** For an encrypted store, the pin of its keyring. */
  keyring?: string;
  /** The stores whose content was copied to this one, oldest first. It only grows, so a longer list is a later one. */
  movedFrom?: Header[];
  /** The manifest's format, where that stores packed content in another way than format 2 does. */
  format?: number;
}

export const MOVED_FROM = 'moved_from';

export function isSameStore(a: Header, b: Header): boolean {
  return a.bucket === b.bucket && a.prefix === b.prefix;
}

/** All that the manifest's main file says besides entries. */
export interface Root {
  header: Header;
  /** Format 1 is the Python s3lfs's: new content goes in the plain layout, and entries are bare hashes. */
  format: number;
  isSharded: boolean;
}

function textsIn(fields: YamlMap, refuse: Refuse) {
  return (key: string) => {
    const { value = '', line = 1 } = fields.get(key) ?? {};
    if (typeof value !== 'string') return refuse(`\`${key}\` must be text`, line);
    return isNull(value) ? undefined : value;
  };
}

export function toRoot(fields: YamlMap, name: string, refuse: Refuse): Root {
  const text = textsIn(fields, refuse);
  const format = text('format') ?? '1';
  if (!/^[1-9]\d*$/.test(format)) refuse('`format` must be a number', fields.get('format')?.line ?? 1);
  if (Number(format) > LATEST_FORMAT) {
    const message = `${name} has format ${format}, and this s3lfs reads up to ${LATEST_FORMAT}`;
    throw new S3lfsError('bad-manifest', message, { hint: 'upgrade s3lfs' });
  }
  const header = toHeader(fields, 1, refuse);
  const { value: moves = '', line = 1 } = fields.get(MOVED_FROM) ?? {};
  const invalid = () => refuse(`\`${MOVED_FROM}\` must list stores, each with its \`bucket_name\``, line);
  if (Array.isArray(moves))
    header.movedFrom = moves.map((each) => (each instanceof Map ? toHeader(each, line, refuse) : invalid()));
  else if (!isNull(moves)) invalid();
  const isSharded = text('manifest_format')?.toLowerCase() === 'sharded';
  return changedRoot({ header, format: Number(format), isSharded });
}

/** `root` with `change`, and with a header that agrees with its format. */
export function changedRoot(root: Root, change: Partial<Root> = {}): Root {
  const { header, format, isSharded } = { ...root, ...change };
  return { header: { ...header, format: format > FORMAT ? format : undefined }, format, isSharded };
}

function toHeader(fields: YamlMap, line: number, refuse: Refuse): Header {
  const text = textsIn(fields, refuse);
  const keyring = text('keyring')?.toLowerCase();
  if (fields.has('keyring') && !isSha256(keyring))
    refuse(
      '`keyring` must be the 64 hexadecimal digits that s3lfs wrote',
      fields.get('keyring')?.line ?? line,
    );
  return {
    bucket: text('bucket_name') ?? refuse('`bucket_name` is missing', line),
    prefix: fields.get('repo_prefix')?.value === '' ? '' : (text('repo_prefix') ?? 's3lfs'),
    endpointUrl: text('endpoint_url'),
    region: text('region'),
    keyring,
  };
}

export const HEADER_KEYS = ['bucket_name', 'repo_prefix', 'endpoint_url', 'region', 'keyring', MOVED_FROM];

export function formatHeader({
  bucket,
  prefix,
  endpointUrl,
  region,
  keyring,
  movedFrom = [],
}: Header): string[] {
  const fields = { bucket_name: bucket, repo_prefix: prefix, endpoint_url: endpointUrl, region, keyring };
  const lines = Object.entries(fields).flatMap(([key, value]) => {
    if (value === undefined) return [];
    return `${key}: ${/^[a-z]+:\/\/[\w.:/%~-]*[\w/]$/.test(value) ? value : formatText(value)}`;
  });
  const moves = movedFrom.flatMap((each) =>
    formatHeader(each).map((line, index) => (index === 0 ? '  - ' : '    ') + line),
  );
  return moves.length > 0 ? [...lines, `${MOVED_FROM}:`, ...moves] : lines;
}

/** Whether both lead to the same place, in whatever format. */
export function sameHeader(a: Partial<Header> | undefined, b: Partial<Header> | undefined): boolean {
  const placeOf = (header?: Partial<Header>) => JSON.stringify(header && { ...header, format: undefined });
  return placeOf(a) === placeOf(b);
}
