import { deleteMany, get, list, receive, refusal } from './s3-objects.js';
import { signatureError } from './s3-signature.js';
import { multipart } from './s3-uploads.js';
import { s3Error, tag, xml } from './s3-xml.js';

/**
 * A strict S3 in memory: it checks signatures and digests, and refuses what it does not implement. These
 * `options` give it the ways of real stores, and can be changed while it runs:
 *
 * - `public`: anyone may get objects. `allow`: the only permissions that the key has.
 * - `defaultEncryption`; `refuseEncryption`: the status and code for a request with the header.
 * - `checksum(bytes)` gives an algorithm and a value; without it, checksum headers are refused.
 * - `compositeChecksums`, `noBatchDelete`, `noMultipart`, `noRanges`, `pageSize`, `undeletable` (a pattern).
 * - `crc`: `check` or `ignore` the CRC-32 of an upload, where it would be refused.
 * - `conditions`: `ignore` or `refuse` conditional writes.
 * - `daysAhead` sets its clock, and with `checksClock`, it refuses a request that is dated 15 minutes away.
 * - `garble(bytes, isPart)` gives what a copy stores. `deletesFullBuckets`. `versioned` only says that it is.
 */
export function memoryS3(options, buckets) {
  const now = clockOf(options);

  function answer(request) {
    const { method, bucket, key, query, headers } = request;
    const permission = permissionFor(request);
    if (headers.authorization) {
      const error = signatureError(request);
      if (error || options.allow?.includes(permission) === false)
        return s3Error(403, error ?? 'AccessDenied');
      const sent = Date.parse(headers['x-amz-date'].replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'));
      if (options.checksClock && Math.abs(sent - now()) > 900_000)
        return s3Error(403, 'RequestTimeTooSkewed');
    } else if (!options.public || permission !== 'GetObject') return s3Error(403, 'AccessDenied');
    const isRefused = (name) =>
      /^x-amz-(checksum|trailer|sdk-checksum)/.test(name) &&
      !(options.checksum && name.endsWith('-mode')) &&
      !(options.crc && name.endsWith('-crc32'));
    if (Object.keys(headers).some(isRefused)) return s3Error(501, 'NotImplemented');

    if (!bucket) return listBuckets(buckets);
    if (permission === 'CreateBucket') {
      if (buckets.has(bucket)) return s3Error(409, 'BucketAlreadyOwnedByYou');
      buckets.set(bucket, emptyBucket(options));
      return { status: 200 };
    }
    const store = buckets.get(bucket);
    if (!store) return s3Error(404, 'NoSuchBucket');
    if (Buffer.byteLength(key) > 1024) return s3Error(400, 'KeyTooLongError');
    if ('uploads' in query || query.uploadId) return multipart(store, request);
    if (key && method === 'PUT')
      return refusal(store, request) ?? receive(store, request, (object) => store.objects.set(key, object));
    const condition = key && method === 'DELETE' && request.headers['if-match'];
    if (condition && options.deleteConditions === 'refuse') return s3Error(501, 'NotImplemented');
    if (condition && options.deleteConditions === 'heed' && condition !== store.objects.get(key)?.etag)
      return s3Error(412, 'PreconditionFailed');
    if (key && method === 'DELETE')
      return options.undeletable?.test(key)
        ? s3Error(403, 'AccessDenied')
        : (store.objects.delete(key), { status: 204 });
    if (permission === 'GetObject') return get(store, request);
    if ('encryption' in query) return getEncryption(options);
    if ('versioning' in query)
      return xml(tag('VersioningConfiguration', options.versioned ? tag('Status', 'Enabled') : ''));
    if ('delete' in query) return deleteMany(store, request);
    if (query['list-type'] === '2') return list(store, request);
    if (permission !== 'DeleteBucket') return s3Error(501, 'NotImplemented');
    return store.objects.size > 0 && !options.deletesFullBuckets
      ? s3Error(409, 'BucketNotEmpty')
      : (buckets.delete(bucket), { status: 204 });
  }

  return (request) => {
    const response = answer(request);
    return { ...response, headers: { date: now().toUTCString(), ...response.headers } };
  };
}

function permissionFor({ method, bucket, key, query }) {
  if (!bucket) return 'ListAllMyBuckets';
  if (query.uploadId && method === 'GET') return 'ListMultipartUploadParts';
  if (query.uploadId && method === 'DELETE') return 'AbortMultipartUpload';
  if (key) return { PUT: 'PutObject', POST: 'PutObject', DELETE: 'DeleteObject' }[method] ?? 'GetObject';
  if ('uploads' in query) return 'ListBucketMultipartUploads';
  if ('versioning' in query) return 'GetBucketVersioning';
  if ('encryption' in query) return 'GetEncryptionConfiguration';
  return { PUT: 'CreateBucket', POST: 'DeleteObject', DELETE: 'DeleteBucket' }[method] ?? 'ListBucket';
}

function listBuckets(buckets) {
  const each = Array.from(buckets, ([name, { created }]) =>
    tag('Bucket', tag('Name', name), tag('CreationDate', created.toISOString())),
  );
  return xml(tag('ListAllMyBucketsResult', tag('Buckets', ...each)));
}

function getEncryption({ defaultEncryption }) {
  if (!defaultEncryption) return s3Error(404, 'ServerSideEncryptionConfigurationNotFoundError');
  const rule = tag('Rule', tag('ApplyServerSideEncryptionByDefault', tag('SSEAlgorithm', defaultEncryption)));
  return xml(tag('ServerSideEncryptionConfiguration', rule));
}

export function emptyBucket(options) {
  const now = clockOf(options);
  return { objects: new Map(), uploads: new Map(), options, now, created: now() };
}

function clockOf(options) {
  return () => new Date(Date.now() + (options.daysAhead ?? 0) * 86_400_000);
}
