import { randomBytes } from 'node:crypto';
import { Bucket, PROBES } from '../../bucket/bucket.js';
import { MultipartUpload } from '../../bucket/multipart-upload.js';
import { isFatal } from '../../bucket/requester.js';
import { isVersioned, VERSIONED } from '../../bucket/versioning.js';
import { RemoteStore } from '../../clone/session/remote-store.js';
import { sharedBuffer } from '../../engine/engine.js';
import type { Content } from '../../store/index.js';
import { S3lfsError, toError } from '../../support/errors.js';
import { randomId } from '../../support/hash.js';
import { count } from '../../support/units.js';

export interface Finding {
  check: string;
  /** With a `warning`, something works less well or not at all; with a `problem`, everyday work fails. */
  status: 'ok' | 'warning' | 'problem';
  message: string;
  fix?: string;
}

/** Tries each kind of request. `sample` is stored content, which a key that may not write can try to read. */
export async function probeBucket(remote: RemoteStore, sample: Content | undefined): Promise<Finding[]> {
  const { bucket, scheduler } = remote;
  const { settings } = remote.workTree;
  const findings: Finding[] = [];
  const [key, body] = [PROBES + randomId(), randomBytes(64)];

  /** `loss` says what a failure costs, if the rest of s3lfs can do without. */
  async function probe(check: string, attempt: () => Promise<string>, loss?: string): Promise<boolean> {
    if (scheduler.signal.aborted) return false;
    try {
      findings.push({ check, status: 'ok', message: await attempt() });
      return true;
    } catch (cause) {
      const { code, message, hint } = toError(cause);
      if (code === 'interrupted') throw cause;
      const isMinor = loss !== undefined && !isFatal(cause) && (check !== 'put' || code === 'denied');
      if (isMinor) findings.push({ check, status: 'warning', message: `${message}; ${loss}`, fix: hint });
      else findings.push({ check, status: 'problem', message, fix: hint });
      return false;
    }
  }
  const expectSame = (got: Uint8Array, expected: Uint8Array) => {
    if (Buffer.compare(got, expected) === 0) return 'works';
    throw new S3lfsError('corrupt', 'the store gave back other bytes than were stored', {
      hint: 'check for a cache or proxy in front of it',
    });
  };
  const works = async (request: Promise<unknown>) => (await request, 'works');

  const list = () => works(bucket.pages(PROBES).next());
  await probe('list', list, 'uploads are slower, and cleanup and locks do not work');
  const { keyring } = remote;
  if (keyring)
    await probe(
      'keyring',
      async () => `opens, and has ${count((await keyring.open()).members.length, 'member')}`,
    );
  // A refused upload ends the operation, so this comes first.
  if (sample) await probe('stored content', () => works(remote.store().read(sample).next()));
  const put = () => works(bucket.put(key, body));
  if (settings.noSignRequest || !(await probe('put', put, 'this clone can only read'))) return findings;
  await probe('get', async () => expectSame(await bucket.get(key, body.length), body));
  await probe('range', async () => {
    const into = sharedBuffer(16);
    await bucket.getRange(key, 8, into);
    return expectSame(into, body.subarray(8, 24));
  });
  const sendInParts = async () => {
    const upload = await MultipartUpload.start(bucket, key, false);
    try {
      await upload.send(1, body);
      return await works(upload.complete());
    } catch (error) {
      await upload.abort();
      throw error;
    }
  };
  await probe('multipart', sendInParts, 'the plain layout and `s3lfs s3 put` need it for large files');
  await probe('encryption', async () => {
    const { encryption } = await bucket.put(key, body);
    return encryption === undefined ? 'the store reports none' : `the store applies ${encryption}`;
  });
  const { storageClass } = settings;
  if (storageClass !== undefined)
    await probe('storage class', async () => {
      const parameters = { ...(await bucket.parametersToWrite(key)), StorageClass: storageClass };
      const options = { prefix: bucket.prefix, writing: () => Promise.resolve(parameters) };
      await new Bucket(bucket.requester, options).put(key, body);
      // An archive's class takes the object, and does not give it back.
      return expectSame(await bucket.get(key, body.length), body);
    });
  const requireUnversioned = async () => {
    if (await isVersioned(bucket)) throw new S3lfsError('rejected', VERSIONED.message, VERSIONED);
    return 'off';
  };
  await probe('versioning', requireUnversioned, 'cleanup frees nothing by itself');
  await probe('conditional write', () => works(remote.store().locks.requireSupport()), 'locks do not work');
  await probe('delete', () => works(bucket.deleteOrFail([key])), 'cleanup and unlock do not work');
  return findings;
}
