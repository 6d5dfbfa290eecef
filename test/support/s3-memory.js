import { createHash, randomUUID } from 'node:crypto';
import { signatureError } from './s3-signature.js';

const md5 = (body) => createHash('md5').update(body).digest();
const escape = (text) => String(text).replace(/[<>&\r]/g, (c) => `&#${c.charCodeAt(0)};`);
const tag = (name, ...children) => `<${name}>${children.join('')}</${name}>`;
const xml = (body, status = 200, headers = {}) => ({
  status,
  headers: { 'content-type': 'application/xml', ...headers },
  body: Buffer.from(body),
});

export const s3Error = (status, code, headers) => xml(tag('Error', tag('Code', code)), status, headers);

/**
 * A strict S3 in memory: it checks signatures and digests, and refuses what it does not implement.
 * `options` can be changed while it runs: `public`, `defaultEncryption` and `refuseEncryption`.
 */
export function memoryS3(options) {
  const buckets = new Map();
  const uploads = new Map();

  return (request) => {
    const { method, bucket, key, query, headers } = request;
    if (headers.authorization) {
      const error = signatureError(request);
      if (error) return s3Error(403, error);
    } else if (!options.public || method !== 'GET' || !key) return s3Error(403, 'AccessDenied');
    if (Object.keys(headers).some((name) => /^x-amz-(checksum|trailer|sdk-checksum)/.test(name))) {
      return s3Error(501, 'NotImplemented');
    }
    if (method === 'PUT' && !key) {
      if (buckets.has(bucket)) return s3Error(409, 'BucketAlreadyOwnedByYou');
      buckets.set(bucket, new Map());
      return { status: 200 };
    }
    const objects = buckets.get(bucket);
    if (!objects) return s3Error(404, 'NoSuchBucket');
    if (Buffer.byteLength(key) > 1024) return s3Error(400, 'KeyTooLongError');
    if (!key && 'encryption' in query) return getEncryption(options);
    if (!key && query['list-type'] === '2') return list(objects, query);
    if (key && ('uploads' in query || query.uploadId)) return multipart(objects, uploads, request, options);
    if (key && method === 'PUT') return put(objects, request, options);
    if (key && method === 'GET') return get(objects.get(key), headers.range);
    if (key && method === 'DELETE') return (objects.delete(key), { status: 204 });
    return s3Error(501, 'NotImplemented');
  };
}

function getEncryption({ defaultEncryption }) {
  if (!defaultEncryption) return s3Error(404, 'ServerSideEncryptionConfigurationNotFoundError');
  const rule = tag('Rule', tag('ApplyServerSideEncryptionByDefault', tag('SSEAlgorithm', defaultEncryption)));
  return xml(tag('ServerSideEncryptionConfiguration', rule));
}

function put(objects, { key, headers, body: sent }, options, into = objects) {
  const source = headers['x-amz-copy-source'];
  const copied =
    source &&
    get(
      objects.get(decodeURIComponent(source.replace(/^\/?[^/]+\//, ''))),
      headers['x-amz-copy-source-range'],
    );
  if (copied?.status >= 400) return copied;
  const body = copied?.body ?? sent;
  if (!headers['content-length']) return s3Error(411, 'MissingContentLength');
  if (headers['content-md5'] && headers['content-md5'] !== md5(body).toString('base64')) {
    return s3Error(400, 'BadDigest');
  }
  const asked = headers['x-amz-server-side-encryption'];
  if (asked && options.refuseEncryption) return s3Error(...options.refuseEncryption);
  const encryption = asked ?? options.defaultEncryption;
  into.set(key, body);
  const etag = `"${md5(body).toString('hex')}"`;
  if (copied) return xml(tag(into === objects ? 'CopyObjectResult' : 'CopyPartResult', tag('ETag', etag)));
  return {
    status: 200,
    headers: { etag, ...(encryption && { 'x-amz-server-side-encryption': encryption }) },
  };
}

/** As strict as the strictest store: all parts but the last must be equal, and of 5 MiB or more. */
function multipart(objects, uploads, request, options) {
  const { method, key, query, body } = request;
  if ('uploads' in query) {
    const id = randomUUID();
    uploads.set(id, new Map());
    return xml(tag('InitiateMultipartUploadResult', tag('UploadId', id)));
  }
  const stored = uploads.get(query.uploadId);
  if (!stored) return s3Error(404, 'NoSuchUpload');
  if (method === 'PUT') return put(objects, { ...request, key: query.partNumber }, options, stored);
  if (method === 'DELETE') return (uploads.delete(query.uploadId), { status: 204 });
  const listed = body.toString().match(/<Part>.*?<\/Part>/g);
  const parts = listed.map((part) => stored.get(/<PartNumber>(\d+)/.exec(part)[1]));
  if (parts.some((part, index) => !part || !listed[index].includes(md5(part).toString('hex'))))
    return s3Error(400, 'InvalidPart');
  if (parts.slice(0, -1).some(({ length }) => length < 5 << 20 || length !== parts[0].length))
    return s3Error(400, 'EntityTooSmall');
  objects.set(key, Buffer.concat(parts));
  uploads.delete(query.uploadId);
  return xml(tag('CompleteMultipartUploadResult', tag('ETag', `"${parts.length}"`)));
}

function get(body, range) {
  if (!body) return s3Error(404, 'NoSuchKey');
  if (!range) return { status: 200, body };
  const [start, last] = /^bytes=(\d+)-(\d+)$/.exec(range).slice(1).map(Number);
  if (start >= body.length) return s3Error(416, 'InvalidRange');
  const part = body.subarray(start, last + 1);
  return {
    status: 206,
    headers: { 'content-range': `bytes ${start}-${start + part.length - 1}/${body.length}` },
    body: part,
  };
}

function list(objects, { prefix = '', 'continuation-token': token = '' }) {
  const after = Buffer.from(token, 'base64url').toString();
  const keys = [...objects.keys()].filter((key) => key.startsWith(prefix) && key > after).sort();
  const page = keys.slice(0, 1000);
  const truncated = keys.length > page.length;
  return xml(
    tag(
      'ListBucketResult',
      tag('IsTruncated', truncated),
      truncated ? tag('NextContinuationToken', Buffer.from(page.at(-1)).toString('base64url')) : '',
      ...page.map((key) => tag('Contents', tag('Key', escape(key)), tag('Size', objects.get(key).length))),
    ),
  );
}
