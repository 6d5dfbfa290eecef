import type { Encryption } from '../backend/backend.js';
import { hasCode, S3lfsError } from '../support/errors.js';

/** `auto` asks for AES256 where that neither weakens the bucket's default nor is refused. */
export type EncryptionSetting = Encryption | 'auto' | 'none';

const AES256: Encryption = { algorithm: 'AES256' };

export interface EncryptionProbe {
  bucketDefault(): Promise<string | undefined>;
  /** Stores an empty object, and gives the encryption that the store applied. */
  put(encryption: Encryption | undefined): Promise<string | undefined>;
  onRefused(): void;
}

/** Settles the header for this run's uploads on an empty object, so that no real upload is sent twice. */
export async function chooseEncryption(
  setting: EncryptionSetting,
  probe: EncryptionProbe,
): Promise<Encryption | undefined> {
  if (setting === 'none') return undefined;
  // A request's header beats the bucket's default, so AES256 would silently drop a KMS key.
  if (setting === 'auto' && (await defaultOf(probe))?.startsWith('aws:kms')) return undefined;
  const wanted = setting === 'auto' ? AES256 : setting;
  try {
    await probe.put(wanted);
    return wanted;
  } catch (cause) {
    if (!hasCode(cause, 'rejected', 'denied')) throw cause;
    if (setting !== 'auto') {
      if (cause.code === 'denied' || !cause.response) throw cause;
      throw new S3lfsError('rejected', `the store refuses ${wanted.algorithm} encryption: ${cause.message}`, {
        hint: 'set up encryption on the store, or change `encryption` in .s3lfsconfig',
        cause,
      });
    }
    await probe.put(undefined);
    probe.onRefused();
    return undefined;
  }
}

async function defaultOf(probe: EncryptionProbe): Promise<string | undefined> {
  try {
    return await probe.bucketDefault();
  } catch (error) {
    if (hasCode(error, 'rejected')) return undefined;
    if (!hasCode(error, 'denied')) throw error;
  }
  // Few keys may read the bucket's settings, but the answer to an upload shows them too.
  return probe.put(undefined).catch((error: unknown) => {
    if (hasCode(error, 'denied')) return undefined;
    throw error;
  });
}
