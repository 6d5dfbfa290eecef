import type { Credentials, OwnClient } from './backend.js';

/** A bucket as the user's settings describe it, before region and credentials are looked up. */
export type Location = { kind: 'folder'; folder: string } | S3Location;

export interface S3Location {
  kind: 's3';
  bucket: string;
  endpoint?: string;
  region?: string;
  profile?: string;
  accelerate: boolean;
  anonymous: boolean;
  timeoutMs: number;
  credentials?: Credentials | (() => Promise<Credentials>);
  client?: OwnClient;
}

export const DEFAULT_TIMEOUT_SECONDS = 60;

export function isBucketName(name: string): boolean {
  return /^(?!\.)[\w.:-]{1,255}$|^arn:[\w.:/-]+$/.test(name);
}

export function describeLocation(location: Location): string {
  if (location.kind === 'folder') return `the folder ${location.folder}`;
  return `the bucket ${location.bucket}${location.endpoint === undefined ? '' : ` at ${location.endpoint}`}`;
}
