import { createHash, createHmac } from 'node:crypto';

const sha256 = (data) => createHash('sha256').update(data).digest('hex');
const encode = (text) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (c) => `%${c.charCodeAt(0).toString(16).toUpperCase()}`);

/** Checks a request's SigV4 signature, and gives the name of the S3 error if it is wrong. */
export function signatureError({ method, path, query, headers, body }) {
  const [, key, scope, signed, signature] =
    /Credential=([^/]*)\/(\S+?), ?SignedHeaders=(\S+?), ?Signature=(\w+)/.exec(headers.authorization) ?? [];
  if (key !== 's3lfs-test') return 'InvalidAccessKeyId';
  const payload = headers['x-amz-content-sha256'];
  if (payload !== 'UNSIGNED-PAYLOAD' && payload !== sha256(body)) return 'XAmzContentSHA256Mismatch';
  const canonical = [
    method,
    path.split('/').map(decodeURIComponent).map(encode).join('/'),
    Object.keys(query)
      .sort()
      .map((name) => `${encode(name)}=${encode(query[name])}`)
      .join('&'),
    ...signed.split(';').map((name) => `${name}:${headers[name].trim().replace(/ +/g, ' ')}`),
    '',
    signed,
    payload,
  ].join('\n');
  const toSign = ['AWS4-HMAC-SHA256', headers['x-amz-date'], scope, sha256(canonical)].join('\n');
  const expected = [...scope.split('/'), toSign].reduce(
    (secret, part) => createHmac('sha256', secret).update(part).digest(),
    'AWS4s3lfs-test-secret',
  );
  return expected.toString('hex') === signature ? undefined : 'SignatureDoesNotMatch';
}
