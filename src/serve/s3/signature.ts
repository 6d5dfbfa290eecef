import { createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { unescape } from 'node:querystring';
import { LruCache } from '../../support/collections.js';
import { randomId, sha256Of } from '../../support/hash.js';
import { compareText } from '../../support/text.js';
import { S3Refusal } from './xml.js';

const AUTHORIZATION =
  /^AWS4-HMAC-SHA256 Credential=([^/]*)\/([^,\s]+),\s*SignedHeaders=([^,\s]+),\s*Signature=([0-9a-f]{64})$/;

export function encodeForS3(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (each) => `%${each.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

/** A pair of keys for one run. */
export class Keys {
  readonly accessKeyId = `S3LFS${randomId().slice(0, 15).toUpperCase()}`;
  readonly secretAccessKey = randomId();
  private readonly signingKeys = new LruCache<Buffer>(4);

  /** Fails unless the request has their signature, of version 4, in its headers. */
  verify({ method, headers, headersDistinct }: IncomingMessage, path: string, query: URLSearchParams): void {
    const [, id, scope = '', signed = '', signature = ''] =
      AUTHORIZATION.exec(headers.authorization ?? '') ?? [];
    const advice = 'use the keys that `s3lfs serve` has made for this run';
    if (id === undefined) throw new S3Refusal(403, 'AccessDenied', `The request is not signed; ${advice}.`);
    if (id !== this.accessKeyId)
      throw new S3Refusal(403, 'InvalidAccessKeyId', `That key is unknown; ${advice}.`);

    const pairs = Array.from(query, (pair) => pair.map(encodeForS3) as [string, string]);
    const valueOf = (name: string) => headersDistinct[name]?.join().trim().replace(/\s+/g, ' ') ?? '';
    const rest = [
      pairs
        .sort(([a, x], [b, y]) => compareText(a, b) || compareText(x, y))
        .map((pair) => pair.join('='))
        .join('&'),
      ...signed.split(';').map((name) => `${name}:${valueOf(name)}`),
      '',
      signed,
      valueOf('x-amz-content-sha256') || sha256Of(''),
    ];
    const key = this.signingKeys.get(scope, () =>
      scope.split('/').reduce(hmac, Buffer.from(`AWS4${this.secretAccessKey}`)),
    );
    const matches = (spelling: string) => {
      const request = sha256Of([method, spelling, ...rest].join('\n'));
      const expected = hmac(key, ['AWS4-HMAC-SHA256', valueOf('x-amz-date'), scope, request].join('\n'));
      return timingSafeEqual(expected, Buffer.from(signature, 'hex'));
    };
    // Clients sign the path as they send it, or as S3 would write it.
    if (
      !matches(path) &&
      !matches(
        path
          .split('/')
          .map((each) => encodeForS3(unescape(each)))
          .join('/'),
      )
    )
      throw new S3Refusal(403, 'SignatureDoesNotMatch', `The signature is wrong; ${advice}.`);
  }
}

function hmac(key: Buffer, text: string): Buffer {
  return createHmac('sha256', key).update(text).digest();
}
