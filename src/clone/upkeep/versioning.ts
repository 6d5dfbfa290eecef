import { Bucket } from '../../bucket/bucket.js';
import { isVersioned, VERSIONED } from '../../bucket/versioning.js';
import type { Session } from '../session/session.js';

/** Whether the bucket still has what was just deleted from it, which the user then hears. */
export async function warnIfVersioned({ emit }: Session, bucket: Bucket): Promise<boolean> {
  const versioned = await isVersioned(bucket);
  if (versioned) emit({ type: 'warning', ...VERSIONED });
  return versioned;
}
