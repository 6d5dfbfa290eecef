import type { RequestParameters } from '../backend/backend.js';
import { hasCode, ignoring, S3lfsError } from '../support/errors.js';
import type { Requester } from './requester.js';

export type Encryption = Pick<RequestParameters, 'ServerSideEncryption' | 'SSEKMSKeyId'>;

export const AES256: Encryption = { ServerSideEncryption: 'AES256' };

export interface EncryptionProbe {
  requester: Requester;
  /** The key of an empty object to try the header on. */
  key: string;
  onRefused(): void;
}

/**
 * Settles the header for this run's uploads on an empty object, so that no real upload is sent twice.
 * `auto` asks for AES256 where that neither weakens the bucket's default nor is refused.
 */
export async function chooseEncryption(
  setting: Encryption | 'auto',
  probe: EncryptionProbe,
): Promise<Encryption> {
  if (setting !== 'auto' && !setting.ServerSideEncryption) return {};
  // A request's header beats the bucket's default, so AES256 would silently drop a KMS key.
  if (setting === 'auto' && (await defaultOf(probe))?.startsWith('aws:kms')) return {};
  const wanted = setting === 'auto' ? AES256 : setting;
  try {
    await put(probe, wanted);
    return wanted;
  } catch (cause) {
    if (!hasCode(cause, 'rejected', 'denied')) throw cause;
    if (setting !== 'auto') {
      if (cause.code === 'denied' || !cause.response) throw cause;
      const message = `the store refuses ${wanted.ServerSideEncryption ?? ''} encryption: ${cause.message}`;
      throw new S3lfsError('rejected', message, {
        hint: 'set up encryption on the store, or change `encryption` in .s3lfsconfig',
        cause,
      });
    }
    await put(probe, {});
    probe.onRefused();
    return {};
  }
}

/** Gives the encryption that the store applied. */
async function put({ requester, key }: EncryptionProbe, parameters: Encryption): Promise<string | undefined> {
  return (await requester.run('put', { key, body: new Uint8Array(), parameters }, 0)).encryption;
}

async function defaultOf(probe: EncryptionProbe): Promise<string | undefined> {
  try {
    return await probe.requester.ask((backend, call) => backend.defaultEncryption(call));
  } catch (error) {
    if (hasCode(error, 'rejected')) return undefined;
    if (!hasCode(error, 'denied')) throw error;
  }
  // Few keys may read the bucket's settings, but the answer to an upload shows them too.
  return put(probe, {}).catch(ignoring('denied'));
}
