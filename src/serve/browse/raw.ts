import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { parseRange } from '../../clone/reading/byte-range.js';
import type { FileBytes, LargeFile } from '../../clone/reading/tree-file.js';
import { S3lfsError } from '../../support/errors.js';
import { WORK_TREE } from './answers.js';
import { mediaTypeOf } from './media.js';
import { noCommit, View, Views } from './views.js';

/** Whatever a file holds, it runs nothing, loads nothing, and has an origin of its own. */
const INERT = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; media-src 'self'";
const MAX_REVISION_SEGMENTS = 16;

/** Finds what `REV/PATH` names. Both may hold slashes, and `origin` is a revision as well as `origin/main`. */
export async function findRaw(views: Views, segments: string[], query: URLSearchParams): Promise<LargeFile> {
  let nearest: { view: View; path: string } | undefined;
  for (let length = 1; length < Math.min(segments.length, MAX_REVISION_SEGMENTS); length++) {
    const [revision, path] = [segments.slice(0, length).join('/'), segments.slice(length).join('/')];
    const view = await (revision === WORK_TREE ? views.workWith(path, query.get('v')) : views.find(revision));
    if (view) nearest = { view, path };
    if (await view?.file(path)) break;
  }
  if (nearest) return nearest.view.version(nearest.path);
  throw segments.length < 2
    ? new S3lfsError('not-found', 'the address must end in raw/REV/PATH')
    : noCommit(segments[0] ?? '');
}

/** Answers a GET or a HEAD. The length goes first, so a body that fails on the way is cut off and cannot pass for whole. */
export async function sendRaw(
  { path, entry }: LargeFile,
  bytes: FileBytes,
  { method, headers }: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const etag = `"${entry.sha256}"`;
  const lists = (header: string, ...tags: string[]) =>
    header.split(',').some((each) => ['*', ...tags].includes(each.trim()));
  const common = {
    etag,
    'accept-ranges': 'bytes',
    'cache-control': 'private, no-cache',
    'content-security-policy': INERT,
  };
  if (headers['if-match'] !== undefined && !lists(headers['if-match'], etag))
    return void response.writeHead(412, common).end();
  if (lists(headers['if-none-match'] ?? '', etag, `W/${etag}`))
    return void response.writeHead(304, common).end();

  const size = await bytes.size();
  // HTTP lets a server answer several ranges, or another unit, with the whole. Only a GET has ranges.
  const asked =
    method === 'GET' && (headers['if-range'] ?? etag) === etag
      ? /^bytes=([^,]*)$/i.exec(headers.range ?? '')?.[1]
      : undefined;
  const part = asked === undefined ? undefined : parseRange(asked)?.(size);
  if (asked !== undefined && !part)
    return void response.writeHead(416, { ...common, 'content-range': `bytes */${size}` }).end();

  const length = part ? part.end - part.start : size;
  const pieces = part && length < size ? bytes.read(part) : bytes.whole();
  const first = method === 'HEAD' ? undefined : await pieces.next();
  response.writeHead(part ? 206 : 200, {
    ...common,
    'content-type': mediaTypeOf(path),
    'content-length': length,
    ...(part && { 'content-range': `bytes ${part.start}-${part.end - 1}/${size}` }),
  });
  if (first?.done !== false) return void response.end();
  response.write(first.value);
  await pipeline(pieces, response).catch((error: unknown) => {
    // A player hangs up whenever it seeks.
    if (error instanceof S3lfsError) throw error;
  });
}
