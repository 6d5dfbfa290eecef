import { readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { isShallow } from '../../git/whole-history.js';
import { cloneFile } from '../../local/files.js';
import { entriesAt } from '../../manifest/history.js';
import type { RepositoryMarker } from '../../store/index.js';
import { hashesOf } from '../../support/collections.js';
import { systemCode } from '../../support/errors.js';
import { isYounger, readIfExists, writeAtomically } from '../../support/files.js';
import { randomId } from '../../support/hash.js';
import { makeFolders, share } from '../../support/sharing.js';
import { DAY_MS } from '../../support/units.js';
import { RemoteStore } from '../session/remote-store.js';
import type { WorkTree } from '../session/work-tree.js';

const MAX_SAMPLES = 32;

type Identity = Pick<RepositoryMarker, 'id' | 'root' | 'oldest'>;

export function cloneId({ git }: WorkTree): string {
  const file = cloneFile(git, 'clone-id');
  const known = readIfExists(file);
  if (known) return known.toString('latin1');
  makeFolders(dirname(file));
  try {
    writeFileSync(file, randomId(), { flag: 'wx' });
    share(file);
  } catch (error) {
    if (systemCode(error) !== 'EEXIST') throw error;
  }
  return readFileSync(file, 'latin1');
}

/** What tells this repository from another. A shallow clone has only the oldest commit that it was given. */
export async function identify(workTree: WorkTree): Promise<Identity> {
  const { git } = workTree;
  const args = ['rev-list', '--first-parent', '--max-parents=0', '--ignore-missing', 'HEAD', '--'];
  const first = (await git.line(args)) || undefined;
  if (await isShallow(git)) return { id: cloneId(workTree), oldest: first };
  return { id: first ?? cloneId(workTree), root: first };
}

export function markerFor(
  { git }: WorkTree,
  { id, ...commits }: Identity,
  hashes: string[],
): RepositoryMarker {
  return { id, name: basename(git.root), samples: hashes.slice(0, MAX_SAMPLES), ...commits };
}

/** Leaves this repository's marker in the bucket, unless this clone has done so today with the same first commit. */
export async function leaveMarker(
  remote: RemoteStore,
  hashes: string[],
  { again = false } = {},
): Promise<void> {
  const { workTree } = remote;
  const record = remote.file('signed');
  const { id, root, oldest } = await identify(workTree);
  const marked = readIfExists(record)?.toString();
  if (marked === (root ?? '') && isYounger(record, DAY_MS) && !again) return;
  // What is committed is known to other clones, whatever becomes of this upload.
  const committed = await entriesAt(workTree.git, oldest).catch(() => undefined);
  const samples = [...hashesOf(committed?.values() ?? []), ...hashes];
  // A marker from before the first commit is replaced.
  await remote
    .store()
    .markers.put(markerFor(workTree, { id: marked === '' ? cloneId(workTree) : id, root, oldest }, samples));
  writeAtomically(record, root ?? '');
}
