import { md5Of, slicesOf, type Body } from '../../backend/body.js';
import { validatorFor, type Checksum } from '../../backend/checksum.js';

export async function md5({ body }: { body: Body }, signal: AbortSignal): Promise<string> {
  return (await md5Of(body, signal)).toString('hex');
}

/** Fails with `checksum-mismatch` unless `body`, a copy of the object `key`, has the checksum. */
export async function validate(input: { key: string; body: Body; checksum: Checksum }, signal: AbortSignal) {
  const validator = await validatorFor(input.key, input.checksum);
  for await (const slice of slicesOf(input.body)) {
    signal.throwIfAborted();
    validator.update(slice);
  }
  await validator.finish();
}
