import { GetObjectCommand, HeadObjectCommand, type HeadObjectOutput } from '@aws-sdk/client-s3';
import type { Readable } from 'node:stream';
import { copyInto } from '../../support/bytes.js';
import { hasCode, ignoring, S3lfsError } from '../../support/errors.js';
import type { Backend, Call, S3Connection } from '../backend.js';
import { ALGORITHMS, type Checksum, validatorFor } from '../checksum.js';
import { replaced, tooLarge, tooShort } from '../object-errors.js';
import type { Head, Received, Selection, Take } from '../reading.js';
import { clientFor } from './client.js';
import { Exchange } from './exchange.js';
import { withHeaders } from './middleware.js';

export interface S3Reader extends Pick<Backend, 'get' | 'getRange' | 'size'> {
  head(key: string, selection: Selection, call: Call): Promise<Head>;
  /** Hands the selected bytes to `take`, in order, and checks that they are those that were asked for. */
  read(key: string, selection: Selection, take: Take, call: Call): Promise<Received>;
}

const refusesChecksums = new Set<string | undefined>();

export function s3Reader(connection: S3Connection): S3Reader {
  const client = clientFor(connection);

  /** Some stores refuse a request that asks for checksums, so it is then made again without. */
  async function request<T>(
    key: string,
    { checksums, range, part, etag }: Selection,
    call: Call,
    send: (
      exchange: Exchange,
      input: { Bucket: string; Key: string },
      hooks: Parameters<typeof withHeaders>[1],
    ) => Promise<T>,
  ): Promise<T> {
    const Range = range && `bytes=${range.start}-${range.start + range.length - 1}`;
    const input = {
      Bucket: connection.bucket,
      Key: key,
      Range,
      PartNumber: part,
      ...(etag && { IfMatch: etag }),
    };
    const attempt = (hooks: Parameters<typeof withHeaders>[1]) =>
      Exchange.run({ connection, permission: 's3:GetObject', key }, call, (exchange) =>
        send(exchange, { ...exchange.parameters, ...input }, hooks),
      );
    if (!checksums || refusesChecksums.has(connection.endpoint)) return attempt({});
    try {
      // As a header, since the SDK's own field for it would have the SDK validate the body too.
      return await attempt({ request: (headers) => (headers['x-amz-checksum-mode'] = 'ENABLED') });
    } catch (error) {
      if (!hasCode(error, 'rejected') || ![400, 501].includes(error.response?.status ?? 0)) throw error;
      const result = await attempt({});
      if (connection.endpoint !== undefined) refusesChecksums.add(connection.endpoint);
      return result;
    }
  }

  const read: S3Reader['read'] = (key, selection, take, call) =>
    request(key, selection, call, async (exchange, input, hooks) => {
      const response = await client.send(withHeaders(new GetObjectCommand(input), hooks), exchange.options);
      const { etag, size, checksum } = headOf(response, selection);
      const { range } = selection;
      const start = Number(/^bytes (\d+)/.exec(response.ContentRange ?? '')?.[1] ?? 0);
      const length = range?.length ?? response.ContentLength;
      if (selection.etag && etag && unquoted(etag) !== unquoted(selection.etag)) throw replaced(key);
      if (range && size < range.start + range.length) throw tooShort(key);
      if (range && (start !== range.start || (response.ContentLength ?? length) !== length))
        throw response.ContentRange ? wrongBytes() : noRanges();

      const validator =
        checksum && !range && !checksum.isComposite ? await validatorFor(key, checksum) : undefined;
      let done = 0;
      await exchange.receive(response.Body as Readable, (bytes) => {
        if (done + bytes.length > (length ?? Infinity)) throw wrongBytes();
        validator?.update(bytes);
        done += bytes.length;
        return take(bytes, start + done - bytes.length, etag);
      });
      if (done !== (length ?? done)) throw wrongBytes();
      await validator?.finish();
      return { start, length: done, size: size || done, etag, validated: validator && checksum?.algorithm };
    }).catch((error: unknown) => {
      throw selection.range && hasCode(error, 'rejected') && error.response?.status === 416
        ? tooShort(key)
        : error;
    });

  const sendHead = (key: string, selection: Selection, call: Call) =>
    request(key, selection, call, async (exchange, input, hooks) =>
      headOf(
        await client.send(withHeaders(new HeadObjectCommand(input), hooks), exchange.options),
        selection,
      ),
    );
  const readOneByte = (key: string, call: Call) =>
    read(key, { range: { start: 0, length: 1 } }, () => undefined, call);

  return {
    read,

    // The answer to a HEAD has no body to tell a wrong key from a wrong bucket or wrong credentials.
    head: (key, selection, call) =>
      sendHead(key, selection, call).catch(async (error: unknown) => {
        if (!hasCode(error, 'not-found', 'denied', 'rejected') || error.response?.region) throw error;
        // An empty object has no first byte.
        await readOneByte(key, call).catch(ignoring('corrupt'));
        throw error;
      }),

    async get(key, limit, call) {
      const parts: Buffer[] = [];
      const take: Take = (bytes, position) => {
        if (position + bytes.length > limit) throw tooLarge(key);
        parts.push(bytes);
      };
      await read(key, {}, take, call);
      return Buffer.concat(parts);
    },

    async getRange(key, start, into, call) {
      const take: Take = (bytes, position) => {
        copyInto(into, position - start, bytes);
      };
      await read(key, { range: { start, length: into.length } }, take, call);
    },

    // A GET, because that one request also tells why there is no answer.
    async size(key, call) {
      try {
        return (await readOneByte(key, call)).size;
      } catch (error) {
        if (hasCode(error, 'corrupt')) return 0;
        if (hasCode(error, 'archived')) return (await sendHead(key, {}, call)).size;
        throw error;
      }
    },
  };
}

function headOf(response: HeadObjectOutput, { part }: Selection): Head {
  const total = /\/(\d+)$/.exec(response.ContentRange ?? '')?.[1];
  return {
    size: Number(total ?? response.ContentLength ?? 0),
    modified: response.LastModified ?? new Date(0),
    etag: response.ETag,
    versionId: response.VersionId,
    contentType: response.ContentType,
    metadata: response.Metadata ?? {},
    storageClass: response.StorageClass,
    parts: response.PartsCount,
    checksum: checksumOf(response, part !== undefined),
  };
}

function checksumOf(response: HeadObjectOutput, isOfPart: boolean): Checksum | undefined {
  // Garage gives a composite checksum no count of parts, so a multipart object's must say that it is of the whole.
  const isDirect =
    isOfPart || response.ChecksumType === 'FULL_OBJECT' || !hasPartCount(unquoted(response.ETag ?? ''));
  for (const algorithm of ALGORITHMS) {
    const value = response[`Checksum${algorithm}`];
    if (value && (isDirect || hasPartCount(value)))
      return { algorithm, value, isComposite: hasPartCount(value) };
  }
  return undefined;
}

function hasPartCount(digest: string): boolean {
  return /-\d+$/.test(digest);
}

function unquoted(etag: string): string {
  return etag.replace(/^W\/|"/g, '');
}

function wrongBytes(): S3lfsError {
  return new S3lfsError('transient', 'the store sent other bytes than those asked for');
}

function noRanges(): S3lfsError {
  return new S3lfsError('rejected', 'the store sent the whole object where a range was asked for', {
    hint: 'check for a proxy that drops the Range header; `s3lfs s3 get --chunksize 0` needs no ranges',
  });
}
