import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Header } from '../../manifest/header.js';
import { putSignature } from '../../store/signatures.js';
import { systemCode } from '../../support/errors.js';
import { readIfExists, writeAtomically } from '../../support/files.js';
import { randomId } from '../../support/hash.js';
import type { Session } from '../session/session.js';

const MAX_SAMPLES = 32;

export function cloneId({ folders }: Session): string {
  const file = join(folders.shared, 'clone-id');
  mkdirSync(folders.shared, { recursive: true });
  try {
    writeFileSync(file, randomId(), { flag: 'wx' });
  } catch (error) {
    if (systemCode(error) !== 'EEXIST') throw error;
  }
  return readFileSync(file, 'latin1');
}

/** Leaves this repository's signature in the bucket, unless this clone has done so since its first commit last changed. */
export async function sign(
  session: Session,
  header: Header,
  hashes: string[],
  { again = false } = {},
): Promise<void> {
  const { git } = session;
  const { bucket, folder } = session.openBucket(header);
  const record = join(folder, 'signed');
  if (existsSync(join(git.commonDir, 'shallow'))) return;
  const root = (
    await git.run(['rev-list', '--first-parent', '--max-parents=0', '--ignore-missing', 'HEAD', '--'])
  ).trim();
  const signed = readIfExists(record)?.toString();
  if (signed === root && !again) return;
  // A signature from before the first commit is replaced.
  const id = root === '' || signed === '' ? cloneId(session) : root;
  await putSignature(bucket, {
    id,
    name: basename(git.root),
    samples: hashes.slice(0, MAX_SAMPLES),
    root: root || undefined,
  });
  writeAtomically(record, root);
}
