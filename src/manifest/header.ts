import { S3lfsError } from '../support/errors.js';
import { isNull, type Refuse, type YamlMap } from '../support/yaml.js';

export const FORMAT = 2;

/** Where the content is stored. */
export interface Header {
  bucket: string;
  prefix: string;
  endpointUrl?: string;
  region?: string;
}

/** All that the manifest's main file says besides entries. */
export interface Root {
  header: Header;
  /** Format 1 is the Python s3lfs's: new content goes in the plain layout, and entries are bare hashes. */
  format: number;
  isSharded: boolean;
}

export function toRoot(fields: YamlMap, name: string, refuse: Refuse): Root {
  const text = (key: string) => {
    const { value = '', line = 1 } = fields.get(key) ?? {};
    if (typeof value !== 'string') return refuse(`\`${key}\` must be text`, line);
    return isNull(value) ? undefined : value;
  };
  const format = text('format') ?? '1';
  if (!/^[1-9]\d*$/.test(format)) refuse('`format` must be a number', fields.get('format')?.line ?? 1);
  if (Number(format) > FORMAT) {
    const message = `${name} has format ${format}, and this s3lfs reads up to ${FORMAT}`;
    throw new S3lfsError('bad-manifest', message, { hint: 'upgrade s3lfs' });
  }
  const header = {
    bucket: text('bucket_name') ?? refuse('`bucket_name` is missing', 1),
    prefix: fields.get('repo_prefix')?.value === '' ? '' : (text('repo_prefix') ?? 's3lfs'),
    endpointUrl: text('endpoint_url'),
    region: text('region'),
  };
  return { header, format: Number(format), isSharded: text('manifest_format')?.toLowerCase() === 'sharded' };
}
