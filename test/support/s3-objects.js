import { createHash, randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { escape, s3Error, tag, unescape, xml } from './s3-xml.js';

const md5 = (body) => createHash('md5').update(body).digest();
const hasBadDigest = ({ headers, body }, digest = md5(body)) =>
  'content-md5' in headers && headers['content-md5'] !== digest.toString('base64');
/** A gzip member ends in the CRC-32 of its content, and its length. */
const crc32 = (body) => gzipSync(body, { level: 0 }).subarray(-8, -4).reverse().toString('base64');
const hasBadCrc = ({ headers, body }) =>
  'x-amz-checksum-crc32' in headers && headers['x-amz-checksum-crc32'] !== crc32(body);

/** What the store keeps of the request that creates an object. */
export const keptHeaders = (headers) =>
  Object.fromEntries(
    Object.entries(headers).filter(([name]) =>
      /^(content-type|x-amz-meta-.*|x-amz-storage-class)$/.test(name),
    ),
  );

export function refusal({ options, objects }, { key, headers }) {
  if (headers['x-amz-server-side-encryption'] && options.refuseEncryption)
    return s3Error(...options.refuseEncryption);
  if (!headers['if-none-match'] || options.conditions === 'ignore') return undefined;
  if (options.conditions === 'refuse') return s3Error(501, 'NotImplemented');
  return objects.has(key) ? s3Error(412, 'PreconditionFailed') : undefined;
}

/** Takes an object or a part, sent or copied, and hands it to `keep`. */
export function receive(store, request, keep) {
  const { headers } = request;
  const source = headers['x-amz-copy-source'];
  const key = source && decodeURIComponent(source.replace(/^\/?[^/]+\//, ''));
  const copied =
    source && get(store, { key, query: {}, headers: { range: headers['x-amz-copy-source-range'] } });
  if (copied?.status >= 400) return copied;
  if (!headers['content-length']) return s3Error(411, 'MissingContentLength');
  if (store.options.crc === 'check' && hasBadCrc(request)) return s3Error(400, 'BadDigest');
  const digest = md5(request.body);
  if (hasBadDigest(request, digest)) return s3Error(400, 'BadDigest');
  const body = copied
    ? (store.options.garble?.(copied.body, 'uploadId' in request.query) ?? copied.body)
    : request.body;
  const etag = `"${(copied ? md5(body) : digest).toString('hex')}"`;
  keep({ body, etag, modified: store.now(), headers: keptHeaders(headers) });
  if (copied)
    return xml(tag(request.query.uploadId ? 'CopyPartResult' : 'CopyObjectResult', tag('ETag', etag)));
  const encryption = headers['x-amz-server-side-encryption'] ?? store.options.defaultEncryption;
  return {
    status: 200,
    headers: {
      etag,
      ...(encryption && { 'x-amz-server-side-encryption': encryption }),
      ...(store.options.versioned && { 'x-amz-version-id': randomUUID() }),
    },
  };
}

export function get({ objects, options }, { method, key, query, headers }) {
  const object = objects.get(key);
  if (!object)
    return options.allow?.includes('ListBucket') === false
      ? s3Error(403, 'AccessDenied')
      : s3Error(404, 'NoSuchKey');
  const { body, etag, parts = [body] } = object;
  if (method !== 'HEAD' && object.headers['x-amz-storage-class'] === 'GLACIER')
    return s3Error(403, 'InvalidObjectState');
  if ((headers['if-match'] ?? etag) !== etag) return s3Error(412, 'PreconditionFailed');
  const answer = { ...object.headers, etag, 'last-modified': object.modified.toUTCString() };
  const addChecksum = (bytes, suffix = '') => {
    const [algorithm, value] = headers['x-amz-checksum-mode'] ? options.checksum(bytes) : [];
    if (algorithm) answer[`x-amz-checksum-${algorithm.toLowerCase()}`] = value + suffix;
  };
  let range = options.noRanges ? undefined : headers.range?.match(/\d+/g).map(Number);
  if (query.partNumber) {
    const start = parts.slice(0, query.partNumber - 1).reduce((sum, part) => sum + part.length, 0);
    range = [start, start + parts[query.partNumber - 1].length - 1];
    if (object.parts) answer['x-amz-mp-parts-count'] = parts.length;
    if (options.compositeChecksums) addChecksum(parts[query.partNumber - 1]);
  }
  if (!range) {
    addChecksum(body, options.compositeChecksums && object.parts ? `-${parts.length}` : '');
    if (headers['x-amz-checksum-mode'])
      answer['x-amz-checksum-type'] =
        options.compositeChecksums && object.parts ? 'COMPOSITE' : 'FULL_OBJECT';
    return { status: 200, headers: answer, body };
  }
  if (range[0] >= body.length) return s3Error(416, 'InvalidRange');
  const slice = body.subarray(range[0], range[1] + 1);
  answer['content-range'] = `bytes ${range[0]}-${range[0] + slice.length - 1}/${body.length}`;
  return { status: 206, headers: answer, body: slice };
}

export function list({ objects, options }, { query }) {
  const { prefix = '', delimiter, 'continuation-token': token = '', 'encoding-type': encoding } = query;
  const after = Buffer.from(token, 'base64url').toString();
  const folderOf = (key) =>
    delimiter && key.includes(delimiter, prefix.length)
      ? key.slice(0, key.indexOf(delimiter, prefix.length) + 1)
      : undefined;
  const keys = [...objects.keys()].filter((key) => key.startsWith(prefix)).map((key) => folderOf(key) ?? key);
  const names = [...new Set(keys)].filter((name) => name > after).sort();
  const page = names.slice(0, options.pageSize ?? 1000);
  const truncated = names.length > page.length;
  const encode = (name) => (encoding ? encodeURIComponent(name).replaceAll('%20', '+') : escape(name));
  const describe = (name, { body, modified, etag }) =>
    tag(
      'Contents',
      tag('Key', encode(name)),
      tag('Size', body.length),
      tag('LastModified', modified.toISOString()),
      tag('ETag', etag),
    );
  return xml(
    tag(
      'ListBucketResult',
      tag('IsTruncated', truncated),
      encoding ? tag('EncodingType', encoding) : '',
      truncated ? tag('NextContinuationToken', Buffer.from(page.at(-1)).toString('base64url')) : '',
      ...page.map((name) =>
        folderOf(name)
          ? tag('CommonPrefixes', tag('Prefix', encode(name)))
          : describe(name, objects.get(name)),
      ),
    ),
  );
}

export function deleteMany({ objects, options }, request) {
  if (options.noBatchDelete) return s3Error(400, 'NotImplemented');
  if (!request.headers['content-md5']) return s3Error(400, 'MissingContentMD5');
  if (hasBadDigest(request)) return s3Error(400, 'BadDigest');
  const keys = Array.from(request.body.toString().matchAll(/<Key>(.*?)<\/Key>/gs), ([, key]) =>
    unescape(key),
  );
  if (keys.length > 1000) return s3Error(400, 'MalformedXML');
  const outcomes = keys.map((key) => {
    if (options.undeletable?.test(key))
      return tag('Error', tag('Key', escape(key)), tag('Code', 'AccessDenied'));
    objects.delete(key);
    return tag('Deleted', tag('Key', escape(key)));
  });
  return xml(tag('DeleteResult', ...outcomes));
}
