import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isShallow } from '../../git/whole-history.js';
import type { Header } from '../../manifest/header.js';
import { manifestAt } from '../../manifest/history.js';
import { putMarker, type RepositoryMarker } from '../../store/records/markers.js';
import { systemCode } from '../../support/errors.js';
import { isYounger, readIfExists, writeAtomically } from '../../support/files.js';
import { randomId } from '../../support/hash.js';
import { makeFolders, share } from '../../support/sharing.js';
import { DAY_MS } from '../../support/units.js';
import type { Session } from '../session/session.js';

const MAX_SAMPLES = 32;

type Identity = Pick<RepositoryMarker, 'id' | 'root' | 'oldest'>;

export function cloneId({ folders }: Session): string {
  const file = join(folders.shared, 'clone-id');
  const known = readIfExists(file);
  if (known) return known.toString('latin1');
  makeFolders(folders.shared);
  try {
    writeFileSync(file, randomId(), { flag: 'wx' });
    share(file);
  } catch (error) {
    if (systemCode(error) !== 'EEXIST') throw error;
  }
  return readFileSync(file, 'latin1');
}

/** What tells this repository from another. A shallow clone has only the oldest commit that it was given. */
export async function identify(session: Session): Promise<Identity> {
  const { git } = session;
  const args = ['rev-list', '--first-parent', '--max-parents=0', '--ignore-missing', 'HEAD', '--'];
  const first = (await git.run(args)).trim() || undefined;
  if (await isShallow(git)) return { id: cloneId(session), oldest: first };
  return { id: first ?? cloneId(session), root: first };
}

export function markerFor(
  { git }: Session,
  { id, ...commits }: Identity,
  hashes: string[],
): RepositoryMarker {
  return { id, name: basename(git.root), samples: hashes.slice(0, MAX_SAMPLES), ...commits };
}

/** Leaves this repository's signature in the bucket, unless this clone has done so today with the same first commit. */
export async function sign(
  session: Session,
  header: Header,
  hashes: string[],
  { again = false } = {},
): Promise<void> {
  const { bucket, folder } = session.openBucket(header);
  const record = join(folder, 'signed');
  const { id, root, oldest } = await identify(session);
  const signed = readIfExists(record)?.toString();
  const isFresh = isYounger(record, DAY_MS);
  if (signed === (root ?? '') && isFresh && !again) return;
  // What is committed is known to other clones, whatever becomes of this upload.
  const committed =
    oldest === undefined ? undefined : await manifestAt(session.git, oldest).catch(() => undefined);
  const samples = [...Array.from(committed?.entries.values() ?? [], ({ sha256 }) => sha256), ...hashes];
  // A signature from before the first commit is replaced.
  await putMarker(
    bucket,
    markerFor(session, { id: signed === '' ? cloneId(session) : id, root, oldest }, samples),
  );
  writeAtomically(record, root ?? '');
}
