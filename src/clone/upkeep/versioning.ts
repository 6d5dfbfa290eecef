import { isVersioned, VERSIONED } from '../../bucket/versioning.js';
import { RemoteStore } from '../session/remote-store.js';

/** Whether the bucket still has what was just deleted from it, which the user then hears. */
export async function warnIfVersioned({ workTree, bucket }: RemoteStore): Promise<boolean> {
  const versioned = await isVersioned(bucket);
  if (versioned) workTree.emit({ type: 'warning', ...VERSIONED });
  return versioned;
}
