import type { IncomingMessage, ServerResponse } from 'node:http';
import { inOneLine, S3lfsError, toError } from '../../support/errors.js';
import { sendBytes } from '../send-bytes.js';
import { mediaTypeOf } from './media.js';
import type { Site } from './site.js';
import { idOf, type ShownFile } from './view.js';
import { noCommit, type Views } from './views.js';

/** Whatever a file holds, it runs nothing, loads nothing, and has an origin of its own. */
const INERT = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; media-src 'self'";
const MAX_REVISION_SEGMENTS = 16;

/** Answers a request for `raw/REV/PATH`. With `Cache-Control: only-if-cached`, what is not on this disk is a 504. */
export async function serveRaw(
  { views, reader, pageReader, failedReads }: Site,
  segments: string[],
  query: URLSearchParams,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const file = await findRaw(views, segments, query);
  const mustBeHere = request.headers['cache-control']?.includes('only-if-cached');
  const isPage = request.headers['sec-fetch-site'] === 'same-origin';
  const extra = { 'cache-control': 'private, no-cache', 'content-security-policy': INERT };
  failedReads.delete(file.path);
  await views
    .open(file, isPage && !mustBeHere ? pageReader : reader, async (bytes) => {
      const about = { id: idOf(file), type: mediaTypeOf(file.path), extra };
      const refusal =
        mustBeHere && !(await bytes.isHere()) ? 504 : await sendBytes(about, { bytes }, request, response);
      if (refusal) response.writeHead(refusal).end();
    })
    .catch((error: unknown) => {
      if (isPage) failedReads.set(file.path, inOneLine(toError(error)));
      throw error;
    });
}

/** Both parts may hold slashes, and `origin` is a revision as well as `origin/main`. */
async function findRaw(views: Views, segments: string[], query: URLSearchParams): Promise<ShownFile> {
  let nearest: S3lfsError | undefined;
  for (let length = 1; length < Math.min(segments.length, MAX_REVISION_SEGMENTS); length++) {
    const found = await views.file(
      segments.slice(0, length).join('/'),
      segments.slice(length).join('/'),
      query.get('v'),
    );
    if (found && !(found instanceof Error)) return found;
    nearest = found ?? nearest;
  }
  if (segments.length < 2) throw new S3lfsError('not-found', 'the address must end in raw/REV/PATH');
  throw nearest ?? noCommit(segments[0] ?? '');
}
