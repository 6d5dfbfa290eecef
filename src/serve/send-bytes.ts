import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { parseRange } from '../clone/reading/byte-range.js';
import type { FileBytes } from '../clone/reading/tree-file.js';
import { S3lfsError } from '../support/errors.js';

/** Answers a GET or a HEAD, or gives the status with which the caller must refuse it. The length goes first, so a body that fails on the way is cut off and cannot pass for whole. */
export async function sendBytes(
  { id, type, extra }: { id: string; type: string; extra: OutgoingHttpHeaders },
  { size: known, bytes }: { size?: number; bytes: FileBytes },
  { method, headers }: IncomingMessage,
  response: ServerResponse,
): Promise<412 | 416 | undefined> {
  const etag = `"${id}"`;
  const lists = (header: string, ...tags: string[]) =>
    header.split(',').some((each) => ['*', ...tags].includes(each.trim()));
  const common = {
    etag,
    'accept-ranges': 'bytes',
    ...extra,
  };
  if (headers['if-match'] !== undefined && !lists(headers['if-match'], etag)) return 412;
  if (lists(headers['if-none-match'] ?? '', etag, `W/${etag}`))
    return void response.writeHead(304, common).end();

  const size = known ?? (await bytes.size());
  // HTTP lets a server answer several ranges, or another unit, with the whole. Only a GET has ranges.
  const asked =
    method === 'GET' && (headers['if-range'] ?? etag) === etag
      ? /^bytes=([^,]*)$/i.exec(headers.range ?? '')?.[1]
      : undefined;
  const part = asked === undefined ? undefined : parseRange(asked)?.(size);
  if (asked !== undefined && !part) return (response.setHeader('content-range', `bytes */${size}`), 416);

  const length = part ? part.end - part.start : size;
  const pieces = part && length < size ? bytes.read(part) : bytes.whole();
  const first = method === 'HEAD' ? undefined : await pieces.next();
  response.writeHead(part ? 206 : 200, {
    ...common,
    'content-type': type,
    'content-length': length,
    ...(part && { 'content-range': `bytes ${part.start}-${part.end - 1}/${size}` }),
  });
  if (first?.done !== false) return void response.end();
  response.write(first.value);
  await pipeline(pieces, response).catch((error: unknown) => {
    // A player hangs up whenever it seeks.
    if (error instanceof S3lfsError) throw error;
  });
  return undefined;
}
