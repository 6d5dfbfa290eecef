import { fileURLToPath } from 'node:url';
import { DEFAULT_TIMEOUT_SECONDS, isBucketName, type Location } from '../../backend/location.js';
import { AES256, type Encryption } from '../../bucket/encryption.js';
import type { Header } from '../../manifest/header.js';
import { S3lfsError } from '../../support/errors.js';
import type { Settings } from './settings.js';

export function isFolderUrl(text = ''): boolean {
  return /^file:/i.test(text);
}

/** Where the manifest's content lives for this user. A `file:` endpoint stands in for any bucket. */
export function locationOf({ bucket }: Header, settings: Settings): Location {
  const folderUrl = [settings.endpointUrl, bucket].find(isFolderUrl);
  if (folderUrl !== undefined) return { kind: 'folder', folder: toFolder(folderUrl) };
  if (!isBucketName(bucket)) {
    throw new S3lfsError('bad-config', `${JSON.stringify(bucket)} is not a bucket name`, {
      hint: 'a name holds letters, digits, dots and hyphens; for a folder, give its path, such as ../store',
    });
  }
  return {
    kind: 's3',
    bucket,
    endpoint: settings.endpointUrl,
    region: settings.region,
    profile: settings.profile,
    accelerate: settings.useAcceleration ?? false,
    anonymous: settings.noSignRequest ?? false,
    timeoutMs: 1000 * (settings.timeout ?? DEFAULT_TIMEOUT_SECONDS),
  };
}

export function toFolder(url: string): string {
  try {
    return fileURLToPath(url);
  } catch (cause) {
    throw new S3lfsError('bad-config', `${url} does not name a folder on this system`, {
      hint: 'use the form file:///absolute/path; `git config s3lfs.endpointUrl URL` sets it for this clone',
      cause,
    });
  }
}

/** What goes before every key. */
export function keyPrefixOf({ prefix }: Header): string {
  if (/(^|\/)\.\.?(\/|$)|[\\\p{Cc}]/u.test(prefix) || Buffer.byteLength(prefix) > 512) {
    throw new S3lfsError('bad-config', `${JSON.stringify(prefix)} cannot be a prefix`, {
      hint: 'use up to 512 bytes of names joined by slashes, such as team/project',
    });
  }
  return prefix === '' ? '' : `${prefix}/`;
}

export function encryptionOf({ encryption, kmsKeyId }: Settings): Encryption | 'auto' {
  if (encryption === false) return {};
  if (encryption === 'aws:kms' || kmsKeyId !== undefined)
    return { ServerSideEncryption: 'aws:kms', SSEKMSKeyId: kmsKeyId };
  return encryption === true ? AES256 : 'auto';
}

export function normalUrl(url: string): string {
  return URL.canParse(url) ? new URL(url).href.replace(/\/+$/, '') : url;
}
