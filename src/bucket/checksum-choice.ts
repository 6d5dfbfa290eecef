import type { Call, RequestParameters } from '../backend/backend.js';
import { canMakeCrc32 } from '../backend/body.js';
import { isChecksumRefusal } from '../backend/checksum.js';
import { once } from '../support/async.js';
import { S3lfsError } from '../support/errors.js';
import { MiB } from '../support/units.js';
import { Requester } from './requester.js';

/** A smaller upload would not repay the question. */
const MIN_BYTES = 32 * MiB;
/** Not the CRC-32 of an empty body. */
const WRONG_CRC = 'AAAAAQ==';

/**
 * Gives the checksum for each upload of a run. MD5 works everywhere, and costs more than any other step. CRC-32 costs a
 * sixth as much, but some stores ignore it, so it is used only once this store has refused a wrong one.
 */
export function checksumChooser(
  requester: Requester,
  probe: { key: string; parameters: () => Promise<RequestParameters> },
): (bytes: number) => Call['checksum'] {
  let total = 0;
  let checksum: Call['checksum'];
  const ask = once(async () => {
    try {
      const parameters = { ...(await probe.parameters()), ChecksumCRC32: WRONG_CRC };
      await requester.tryOnce((backend, call) => backend.put(probe.key, new Uint8Array(), call), {
        parameters,
      });
    } catch (error) {
      if (error instanceof S3lfsError && isChecksumRefusal(error.response?.name)) checksum = 'CRC32';
    }
  });
  return (bytes) => {
    if ((total += bytes) > MIN_BYTES && canMakeCrc32()) void ask();
    return checksum;
  };
}
