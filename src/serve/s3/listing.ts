import type { TreeFile } from '../../clone/reading/tree-file.js';
import { compareText } from '../../support/text.js';
import type { Revision, Revisions } from './revisions.js';
import { encodeForS3 } from './signature.js';
import { field, element, S3Refusal } from './xml.js';

const MAX_KEYS = 1000;
/** Comes after every character of a name. */
const LAST = '\u{10ffff}';

export interface Found {
  revision: Revision;
  file: TreeFile;
}

/** With no file, a common prefix. */
type Item = { key: string; found?: Found };

/** The fields of a `ListBucketResult`, of either kind. */
export async function listObjects(
  revisions: Revisions,
  query: URLSearchParams,
  describe: (found: Found) => Promise<string[]>,
): Promise<string[]> {
  const [prefix = '', delimiter = '', encoding] = ['prefix', 'delimiter', 'encoding-type'].map(
    (name) => query.get(name) ?? undefined,
  );
  const isSecond = query.get('list-type') === '2';
  const [asked, token] = [
    query.get('max-keys') ?? String(MAX_KEYS),
    isSecond ? query.get('continuation-token') : null,
  ];
  if (!/^\d+$/.test(asked)) throw new S3Refusal(400, 'InvalidArgument', 'max-keys must be a whole number.');
  if (token && !/^k[\w-]+$/.test(token))
    throw new S3Refusal(400, 'InvalidArgument', 'The continuation token is not valid.');
  if (encoding !== undefined && encoding !== 'url')
    throw new S3Refusal(400, 'InvalidArgument', 'encoding-type must be url.');
  const start = query.get(isSecond ? 'start-after' : 'marker');
  const after = token ? Buffer.from(token.slice(1), 'base64url').toString() : (start ?? '');

  const [most, items]: [number, Item[]] = [Math.min(MAX_KEYS, Number(asked)), []];
  let isTruncated = false;
  for await (const item of most > 0 ? itemsOf(revisions, prefix, delimiter, after) : []) {
    if ((isTruncated = items.length === most)) break;
    items.push(item);
  }
  const name = (tag: string, text: string | null | undefined) =>
    field(tag, encoding && text ? encodeForS3(text).replaceAll('%2F', '/') : text);
  const last = isTruncated ? items.at(-1)?.key : undefined;
  const contents: string[] = [];
  for (const { key, found } of items)
    if (found) contents.push(element('Contents', name('Key', key), ...(await describe(found))));
  return [
    name('Prefix', prefix),
    name('Delimiter', delimiter || undefined),
    field('MaxKeys', most),
    field('EncodingType', encoding),
    field('IsTruncated', isTruncated),
    ...(isSecond
      ? [
          field('KeyCount', items.length),
          name('StartAfter', start),
          field('ContinuationToken', token),
          field('NextContinuationToken', last && `k${Buffer.from(last).toString('base64url')}`),
        ]
      : [name('Marker', start ?? ''), name('NextMarker', last)]),
    ...contents,
    ...items.flatMap(({ key, found }) => (found ? [] : element('CommonPrefixes', name('Prefix', key)))),
  ];
}

/** In order, from the first that follows `after`. A revision that a common prefix covers is not read. */
async function* itemsOf(
  revisions: Revisions,
  prefix: string,
  delimiter: string,
  after: string,
): AsyncGenerator<Item> {
  const commonPrefixOf = (key: string) => {
    const at = delimiter === '' ? -1 : key.indexOf(delimiter, prefix.length);
    return at < 0 ? undefined : key.slice(0, at + delimiter.length);
  };
  const isNew = (key: string) => compareText(key, after) > 0;
  const named = await revisions.nameIn(prefix);
  for (const name of named === undefined
    ? revisions.listed.filter((each) => `${each}/`.startsWith(prefix))
    : [named]) {
    const top = `${name}/`;
    const covering = commonPrefixOf(top);
    if (covering !== undefined && isNew(covering)) yield { key: (after = covering) };
    if (covering !== undefined || !isNew(top + LAST)) continue;

    const revision = await revisions.get(name);
    const from = [prefix, after, top].sort(compareText).at(-1) ?? top;
    if (!from.startsWith(top)) continue;
    for (let index = revision.indexOf(from.slice(top.length)), file; (file = revision.files[index]);) {
      const key = top + file.path;
      if (!key.startsWith(prefix)) break;
      const common = commonPrefixOf(key);
      if (isNew(common ?? key))
        yield common === undefined ? { key, found: { revision, file } } : { key: common };
      index = Math.max(
        index + 1,
        common === undefined ? 0 : revision.indexOf(common.slice(top.length) + LAST),
      );
    }
  }
}
