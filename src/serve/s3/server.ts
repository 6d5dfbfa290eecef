import type { IncomingMessage, ServerResponse } from 'node:http';
import { unescape } from 'node:querystring';
import { Reader } from '../../clone/reading/reader.js';
import type { FileBytes, TreeFile } from '../../clone/reading/tree-file.js';
import type { Context } from '../../clone/session/context.js';
import { emitWarning } from '../../clone/session/events.js';
import { inOneLine, toError } from '../../support/errors.js';
import { closeServer, listenOn, loopbackServer } from '../http.js';
import { sendBytes } from '../send-bytes.js';
import { listObjects, type Found } from './listing.js';
import { Prefetcher } from './prefetch.js';
import type { Revisions } from './revisions.js';
import { Keys } from './signature.js';
import { element, field, S3Refusal, sendXml } from './xml.js';

export const BUCKET = 'repo';
export const REGION = 'us-east-1';

const PARAMETERS = {
  bucket:
    /^(list-type|prefix|delimiter|max-keys|marker|start-after|continuation-token|encoding-type|fetch-owner|location|versioning|x-id)$/,
  object: /^(x-id|response-.*)$/,
};
const REFUSALS = {
  412: new S3Refusal(412, 'PreconditionFailed', 'The object has another ETag.'),
  416: new S3Refusal(416, 'InvalidRange', 'The object has none of that range.'),
};

export interface Endpoint {
  url: string;
  accessKeyId: string;
  secretAccessKey: string;
}

/** Runs `work` while every revision is served as one read-only bucket, with keys of the form `REV/PATH`. */
export async function withBucketView<T>(
  context: Context,
  revisions: Revisions,
  port: number,
  work: (endpoint: Endpoint) => Promise<T>,
): Promise<T> {
  const [keys, reader] = [new Keys(), new Reader(context, { cachesChunks: true })];
  const prefetcher = new Prefetcher(reader);
  // An entry of the plain layout has no size.
  const sizeOf = async ({ revision, file }: Found) =>
    (file.kind === 'git' ? file.size : file.entry.size) ??
    revision.tree.open(file, reader, (bytes) => bytes.size());

  const describe = async (found: Found) => [
    field('LastModified', found.revision.date.toISOString()),
    field('ETag', `"${idOf(found.file)}"`),
    field('Size', await sizeOf(found)),
    field('StorageClass', 'STANDARD'),
  ];

  async function sendObject(key: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const name = await revisions.nameIn(key);
    if (name === undefined)
      throw new S3Refusal(
        404,
        'NoSuchKey',
        'A key starts with a branch, a tag or a commit, as in main/data/train.csv.',
      );
    const [revision, path] = [await revisions.get(name), key.slice(name.length + 1)];
    const index = revision.indexOf(path);
    const file = revision.files[index];
    if (file?.path !== path) throw new S3Refusal(404, 'NoSuchKey', `${name} has no such file.`);
    if (request.method === 'GET') await prefetcher.before(revision, index);
    const about = {
      id: idOf(file),
      type: 'application/octet-stream',
      extra: { 'last-modified': revision.date.toUTCString() },
    };
    const size = await sizeOf({ revision, file });
    const send = (bytes: FileBytes) => sendBytes(about, { size, bytes }, request, response);
    const status = await revision.tree.open(file, reader, send);
    if (status) throw REFUSALS[status];
  }

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [, path = '', search] = /^([^?]*)\??(.*)$/s.exec(request.url ?? '') ?? [];
    const query = new URLSearchParams(search);
    keys.verify(request, path, query);
    if (request.method !== 'GET' && request.method !== 'HEAD')
      throw new S3Refusal(403, 'AccessDenied', 'This bucket is a view of commits, and can only be read.');
    const [, bucket = '', key = ''] = /^\/([^/]*)\/?(.*)$/s.exec(unescape(path)) ?? [];
    if (bucket !== '' && bucket !== BUCKET)
      throw new S3Refusal(404, 'NoSuchBucket', `The only bucket here is ${BUCKET}.`);
    response.setHeader('x-amz-bucket-region', REGION);
    const unknown = [...query.keys()].find(
      (name) => !PARAMETERS[key === '' ? 'bucket' : 'object'].test(name),
    );
    if (unknown !== undefined) throw new S3Refusal(501, 'NotImplemented', `This bucket has no ${unknown}.`);
    if (key !== '') await sendObject(key, request, response);
    else if (request.method === 'HEAD') response.end();
    else sendXml(response, 200, ...(await documentAbout(bucket, query)));
  }

  /** The root element's name, and its children. */
  async function documentAbout(bucket: string, query: URLSearchParams): Promise<[string, ...string[]]> {
    const name = field('Name', BUCKET);
    const created = field('CreationDate', new Date(0).toISOString());
    if (bucket === '')
      return ['ListAllMyBucketsResult', element('Buckets', element('Bucket', name, created))];
    if (query.has('location')) return ['LocationConstraint'];
    if (query.has('versioning')) return ['VersioningConfiguration'];
    return ['ListBucketResult', name, ...(await listObjects(revisions, query, describe))];
  }

  const server = loopbackServer((request, response) =>
    answer(request, response).catch((cause: unknown) => {
      const error = cause instanceof S3Refusal ? undefined : toError(cause);
      if (error && !context.signal?.aborted)
        emitWarning(context, `could not answer a request: ${error.message}`, error.hint);
      if (response.headersSent) throw cause;
      // Content that the store lacks is no 404, which a client would take for a file that the revision lacks.
      const { status, code, message } = error
        ? new S3Refusal(500, 'InternalError', inOneLine(error))
        : (cause as S3Refusal);
      sendXml(response, status, 'Error', field('Code', code), field('Message', message));
    }),
  );
  try {
    const { accessKeyId, secretAccessKey } = keys;
    return await work({ url: await listenOn(server, port), accessKeyId, secretAccessKey });
  } finally {
    closeServer(server);
    await reader.close();
  }
}

function idOf(file: TreeFile): string {
  return file.kind === 'git' ? file.oid : file.entry.sha256;
}
