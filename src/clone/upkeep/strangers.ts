import { listCommits } from '../../git/whole-history.js';
import { listSignatures, type Signature } from '../../store/signatures.js';
import type { Inventory } from '../../store/upkeep/inventory.js';
import { S3lfsError } from '../../support/errors.js';
import type { Bucket } from '../../bucket/bucket.js';
import type { Session } from '../session/session.js';
import { cloneId } from '../remote/sign.js';
import type { Versions } from '../history/versions.js';

export interface Strangers {
  signatures: Signature[];
  /** Set if there is any sign of one. */
  refusal?: S3lfsError;
}

/** Looks for signs that an unrelated repository stores content under this prefix. `known` is all that ours ever named. */
export async function findStrangers(
  session: Session,
  bucket: Bucket,
  known: Versions,
  inventory: Inventory,
): Promise<Strangers> {
  const roots = new Set(
    (await listCommits(session.git, ['--all', '--reflog', '--max-parents=0'])).map(({ id }) => id),
  );
  const isOurs = ({ id, root, samples }: Signature) =>
    root === undefined
      ? id === cloneId(session) ||
        samples.filter((sha256) => known.byHash.has(sha256)).length > samples.length / 2
      : roots.has(root);
  const signatures = (await listSignatures(bucket)).filter((signature) => !isOurs(signature));

  // Python s3lfs leaves no signature, but its keys have paths.
  const ours = new Set([...known.byHash.values()].flatMap(({ paths }) => [...paths]));
  const stored = new Set(inventory.assets.filter(({ inTrash }) => !inTrash).map(({ key }) => pathIn(key)));
  const foreign = [...stored].filter((path) => !ours.has(path) && !ours.has(`${path}.gz`));

  const sign =
    signatures.length > 0
      ? `"${signatures[0]?.name ?? ''}" has uploaded here and shares no commit with this one`
      : foreign.length > stored.size / 2
        ? `most stored paths, such as ${foreign[0] ?? ''}, are in none of this one's commits`
        : undefined;
  if (sign === undefined) return { signatures };
  const hint =
    'give each repository its own prefix; if the other is gone, or is this one before its history was rewritten, run `s3lfs cleanup --sole-owner`';
  return {
    signatures,
    refusal: new S3lfsError('shared-prefix', `another repository seems to use this prefix: ${sign}`, {
      hint,
    }),
  };
}

export function pathIn(assetKey: string): string {
  return assetKey.replace(/^.*?\/[0-9a-f]{64}\/|(\.gz)?(\.chunk\d+)?$/g, '');
}
