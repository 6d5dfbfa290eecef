import type { Connection } from './backend.js';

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
}

/** Gives a function to call before each request, since credentials expire. */
export async function connect(location: Location): Promise<() => Promise<Connection>> {
  if (location.kind === 'folder') return () => Promise.resolve(location);
  const { connectToS3 } = await import('./s3-connect.js');
  return connectToS3(location);
}

export function describeLocation(location: Location): string {
  if (location.kind === 'folder') return `the folder ${location.folder}`;
  return `the bucket ${location.bucket}${location.endpoint === undefined ? '' : ` at ${location.endpoint}`}`;
}
