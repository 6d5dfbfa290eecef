import { ignoring } from '../support/errors.js';
import { Bucket, PROBE, unlessAbsent } from './bucket.js';

export const VERSIONED = {
  message: 'the bucket keeps earlier versions, so what s3lfs deletes from it stays readable and billed',
  hint: "delete them with the store's own tools, or add a lifecycle rule that expires noncurrent versions",
};

export async function isVersioned(bucket: Bucket): Promise<boolean> {
  const answer = await bucket
    .ask((backend, call) => backend.isVersioned(call))
    .catch(ignoring('denied', 'rejected'));
  if (answer !== undefined) return answer;
  // Few keys may read the bucket's settings, but the answer to an upload shows them too.
  const { versionId = 'null' } = (await unlessAbsent(bucket.put(PROBE, new Uint8Array()))) ?? {};
  return versionId !== 'null';
}
