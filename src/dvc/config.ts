import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DEFAULT_TIMEOUT_SECONDS, type S3Location } from '../backend/location.js';
import { getOrSet } from '../support/collections.js';
import { readIfExists } from '../support/files.js';
import { decodeText } from '../support/text.js';
import { parseBoolean } from '../support/yaml.js';

/** Where a project has objects. A remote of another kind has neither a folder nor a bucket. */
export interface DvcPlace {
  /** A remote's. The cache has none. */
  name?: string;
  url: string;
  folder?: string;
  bucket?: { location: S3Location; prefix: string };
}

/** The cache and the remotes of the project whose `.dvc` folder that is, with the default remote first. */
export function placesOf(dvcFolder: string): DvcPlace[] {
  const sections = new Map<string, Map<string, string>>();
  for (const name of ['config', 'config.local'])
    readIni(decodeText(readIfExists(join(dvcFolder, name)) ?? Buffer.of()), sections);
  const folderOf = (path: string) => resolve(dvcFolder, path.replace(/^~(?=$|[/\\])/, homedir));
  const cache = folderOf(sections.get('cache')?.get('dir') ?? 'cache');
  const remotes = [...sections].flatMap(([section, options]): DvcPlace | [] => {
    const [name, url] = [/^remote\s+"(.*)"$/i.exec(section)?.[1], urlOf(options, sections)];
    if (name === undefined) return [];
    const [, bucket, prefix = ''] = /^s3:\/\/([^/]+)\/*(.*?)\/*$/i.exec(url) ?? [];
    if (bucket !== undefined)
      return { name, url, bucket: { location: locationOf(bucket, options), prefix: prefix && `${prefix}/` } };
    if (/^file:\/\/\//i.test(url)) return { name, url, folder: fileURLToPath(url) };
    return /^\w\w+:\/\//.test(url) ? { name, url } : { name, url, folder: folderOf(url) };
  });
  const isDefault = ({ name }: DvcPlace) => Number(name === sections.get('core')?.get('remote'));
  return [{ url: cache, folder: cache }, ...remotes.sort((a, b) => isDefault(b) - isDefault(a))];
}

/** One remote may be a folder of another. */
function urlOf(options: Map<string, string>, sections: Map<string, Map<string, string>>): string {
  const outer = (_: string, name: string) =>
    sections.get(`remote "${name}"`)?.get('url') ?? `remote://${name}`;
  return (options.get('url') ?? '').replace(/^remote:\/\/([^/]+)/, outer);
}

function locationOf(bucket: string, options: Map<string, string>): S3Location {
  const [accessKeyId, secretAccessKey] = [options.get('access_key_id'), options.get('secret_access_key')];
  return {
    kind: 's3',
    bucket,
    endpoint: options.get('endpointurl'),
    region: options.get('region'),
    profile: options.get('profile'),
    accelerate: false,
    anonymous: parseBoolean(options.get('allow_anonymous_login') ?? '') === true,
    timeoutMs: 1000 * DEFAULT_TIMEOUT_SECONDS,
    credentials:
      accessKeyId && secretAccessKey
        ? { accessKeyId, secretAccessKey, sessionToken: options.get('session_token') }
        : undefined,
  };
}

/** DVC writes a remote's section as `['remote "name"']`. */
function readIni(text: string, sections: Map<string, Map<string, string>>): void {
  const unquoted = (value: string) =>
    /^(['"])(.*)\1(\s+#.*)?$/.exec(value)?.[2] ?? value.replace(/\s+#.*/, '');
  let options = new Map<string, string>();
  for (const line of text.split('\n').map((each) => each.trim())) {
    const [, section, key, value = ''] = /^(?:\[(.*)\]|(\w+)\s*=\s*(.*))$/.exec(line) ?? [];
    if (section !== undefined)
      options = getOrSet(sections, unquoted(section.trim()), () => new Map<string, string>());
    else if (key !== undefined) options.set(key.toLowerCase(), unquoted(value));
  }
}
