import { posix } from 'node:path';
import { parse } from 'yaml';
import { isList, isRecord, textIn } from '../support/collections.js';
import { decodeText, parseJson } from '../support/text.js';
import { parseBoolean } from '../support/yaml.js';

/** Content as DVC names it. */
export interface DvcObject {
  /** A folder's list of files has `.dir` after it. */
  md5: string;
  /** DVC 2 hashed a text with its CRLF as LF, and kept objects in other folders. */
  isLegacy: boolean;
  /** The remote that an output names for itself. */
  remote?: string;
}

/** A file or a folder that DVC keeps. */
export interface Output extends DvcObject {
  /** From the root of the work tree. */
  path: string;
  executable: boolean;
  isImport: boolean;
  /** A folder's files, where the pointer itself lists them. */
  files?: FolderFile[];
  /** Why it cannot be brought over, whatever the cache has. */
  problem?: string;
}

export interface FolderFile {
  relpath: string;
  md5: string;
}

export const PIPELINE_FILE = 'dvc.yaml';

export function isPointerFile(path: string): boolean {
  return /[^/]\.dvc$|(^|\/)dvc\.lock$/.test(path);
}

export function keyOf({ md5, isLegacy }: DvcObject): string {
  return `${isLegacy ? 'dvc2' : 'dvc3'} ${md5}`;
}

/** The outputs of a `.dvc` file, or of a `dvc.lock` with the `pipeline` beside it. Those that DVC leaves to git are left out. */
export function outputsOf(file: string, bytes: Buffer, pipeline?: Buffer): Output[] {
  const [document, definitions] = [readYaml(bytes), pipeline ? readYaml(pipeline) : {}];
  if (!document || !definitions) return [{ ...UNKNOWN, path: file, problem: 'it is not valid YAML' }];
  const folder = posix.dirname(file);
  if (file.endsWith('.dvc')) return outputsIn(document, posix.join(folder, textIn(document, 'wdir')), []);

  const stages = 'schema' in document ? recordIn(document, 'stages') : document;
  return Object.entries(stages).flatMap(([name, stage]) => {
    const [, base = name, item = ''] = /^(.*?)@(.*)$/s.exec(name) ?? [];
    const group = recordIn(recordIn(definitions, 'stages'), base);
    // The lock file keeps the stages that the pipeline has lost.
    const items = listIn(group, 'foreach');
    const isLiteral =
      items.length > 0 && items.every((each) => typeof each === 'string' && !each.includes('${'));
    if (Object.keys(group).length === 0 || (isLiteral && !items.some((each) => isSameItem(each, item))))
      return [];
    const definition = isRecord(group.do) ? group.do : group;
    const wdir = textIn(definition, 'wdir').replace(/\$\{(item|key)\}/g, () => item);
    const outputs = outputsIn(stage, posix.join(folder, wdir), uncachedIn(definition));
    return wdir.includes('${')
      ? outputs.map((each) => ({ ...each, problem: 'its stage has a variable in `wdir`' }))
      : outputs;
  });
}

/** The files in a folder's list, or undefined if it is none. */
export function filesIn(list: unknown): FolderFile[] | undefined {
  const items = Buffer.isBuffer(list) ? parseJson(list.toString()) : list;
  const files = isList(items)
    ? items.map((each) => ({ relpath: textIn(each, 'relpath'), md5: textIn(each, 'md5') }))
    : undefined;
  return files?.every(({ relpath, md5 }) => relpath !== '' && /^[0-9a-f]{32}$/.test(md5)) ? files : undefined;
}

/** DVC names a stage by the value that YAML gives, so that `1.50` becomes `1.5`, and `True` becomes `true`. */
function isSameItem(written: unknown, named: string): boolean {
  return String(written).toLowerCase() === named.toLowerCase() || !Number.isNaN(Number(named));
}

const UNKNOWN = { md5: '', isLegacy: false, executable: false, isImport: false };

function outputsIn(stage: unknown, folder: string, uncached: RegExp[]): Output[] {
  const isImport = listIn(stage, 'deps').some(
    (each) => isRecord(each) && ('repo' in each || 'db' in each || textIn(each, 'path').includes('://')),
  );
  return listIn(stage, 'outs').flatMap((out): Output | [] => {
    const [given, md5] = [textIn(out, 'path'), textIn(out, 'md5')];
    if (isUncached(out) || uncached.some((pattern) => pattern.test(posix.normalize(given)))) return [];
    const isOutside = /^(\/|[a-z]:[\\/]|\w+:\/\/)/i.test(given);
    const files = isRecord(out) ? filesIn(out.files) : undefined;
    const hasHash = files !== undefined || /^[0-9a-f]{32}(\.dir)?$/.test(md5);
    return {
      path: isOutside ? given : posix.join(folder, given).replace(/\/$/, ''),
      md5,
      isLegacy: textIn(out, 'hash') !== 'md5',
      remote: textIn(out, 'remote') || undefined,
      executable: parseBoolean(textIn(out, 'isexec')) === true,
      isImport,
      files,
      problem: isOutside
        ? 'it lies outside the repository'
        : hasHash
          ? undefined
          : `DVC has no MD5 for it${isImport ? ', since it is an import that was never downloaded' : ''}`,
    };
  });
}

/** A path in a pipeline may have variables, which can stand for anything. */
function uncachedIn(definition: unknown): RegExp[] {
  return ['outs', 'metrics', 'plots']
    .flatMap((name) =>
      listIn(definition, name)
        .filter(isRecord)
        .flatMap((each) => Object.entries(each)),
    )
    .flatMap(([path, options]) => (isUncached(options) ? posix.normalize(path) : []))
    .map(
      (path) =>
        new RegExp(
          `^${path
            .split(/\$\{[^}]*\}/)
            .map((text) => text.replace(/\W/g, '\\$&'))
            .join('.*')}$`,
        ),
    );
}

function isUncached(options: unknown): boolean {
  return parseBoolean(textIn(options, 'cache')) === false;
}

/** Every value is text, since a hash can look like a number. */
function readYaml(bytes: Buffer): Record<string, unknown> | undefined {
  try {
    const document: unknown =
      parse(decodeText(bytes), { schema: 'failsafe', merge: true, logLevel: 'error' }) || {};
    return isRecord(document) ? document : undefined;
  } catch {
    return undefined;
  }
}

function listIn(fields: unknown, name: string): unknown[] {
  return isRecord(fields) && isList(fields[name]) ? fields[name] : [];
}

function recordIn(fields: Record<string, unknown>, name: string): Record<string, unknown> {
  return isRecord(fields[name]) ? fields[name] : {};
}
