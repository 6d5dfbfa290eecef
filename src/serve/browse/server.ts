import type { IncomingMessage, ServerResponse } from 'node:http';
import { Reader } from '../../clone/reading/reader.js';
import { openContext, type RepositoryOptions } from '../../clone/session/context.js';
import { emitWarning } from '../../clone/session/events.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { inOneLine, misuse, S3lfsError, toError } from '../../support/errors.js';
import { randomId, sha256Of } from '../../support/hash.js';
import { listen, LOOPBACK } from '../../support/loopback.js';
import { readOwnFile } from '../../support/precompiled.js';
import { closeServer, loopbackServer } from '../http.js';
import type { Api } from './answers.js';
import { answersOf } from './api.js';
import { findRaw, sendRaw } from './raw.js';
import { Views } from './views.js';

export interface BrowseOptions {
  /** 0 takes any free one. */
  port: number;
  /** The package's `dist` folder. */
  dist: string;
  /** Is given the address, with its secret, once it answers. */
  ready: (address: string) => void;
}

const PAGE_FILES = new Map([
  ['page.js', 'text/javascript'],
  ['page.css', 'text/css'],
]);

const GUARDS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; media-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

/** Serves the page and the assets' bytes, read-only, until the signal fires. */
export async function browse(
  options: RepositoryOptions,
  { port, dist, ready }: BrowseOptions,
): Promise<void> {
  const opened = await openContext('.', options);
  // Paths in requests are from the root.
  const context = { ...opened, cwd: opened.git.root };
  const { header } = await readManifest(context.git, []);
  const [views, reader, secret] = [new Views(context), new Reader(context), randomId()];
  const answers = answersOf(context, views, reader);

  async function route(
    [first = '', ...rest]: string[],
    query: URLSearchParams,
    request: IncomingMessage,
    response: ServerResponse,
  ) {
    const [name = ''] = rest;
    const type = PAGE_FILES.get(first);
    if (first === 'raw') {
      const version = await findRaw(views, rest, query);
      await reader.use(version, (bytes) => sendRaw(version, bytes, request, response));
    } else if (first === 'api' && Object.hasOwn(answers, name)) {
      const blank = { rev: '', path: '', find: '', page: '', from: '', to: '', oldPath: '' };
      const answer: (asked: typeof blank) => Promise<unknown> =
        answers[name as Exclude<keyof Api, 'revisions' | 'locks'>];
      send(
        response,
        200,
        'application/json',
        JSON.stringify(await answer({ ...blank, ...Object.fromEntries(query) })),
      );
    } else if (type) send(response, 200, type, readOwnFile(dist, `code/${first}`));
    else if (first === '') send(response, 200, 'text/html', pageFor(secret));
    else throw new S3lfsError('not-found', 'there is no such page');
  }

  const server = loopbackServer(async (request, response) => {
    const [, given = '', path = '', query] = /^\/([^/?]*)\/?([^?]*)\??(.*)$/s.exec(request.url ?? '') ?? [];
    if (sha256Of(given) !== sha256Of(secret)) return void response.writeHead(403).end();
    for (const [name, value] of Object.entries(GUARDS)) response.setHeader(name, value);
    if (request.method !== 'GET' && request.method !== 'HEAD')
      return void response.writeHead(405, { allow: 'GET, HEAD' }).end();
    try {
      await route(path.split('/').map(decodeSegment), new URLSearchParams(query), request, response);
    } catch (cause) {
      const error = toError(cause);
      if (response.headersSent) {
        emitWarning(options, `cut off an answer: ${error.message}`, error.hint);
        throw error;
      }
      const status = error.code === 'not-found' ? 404 : error.code === 'usage' ? 400 : 502;
      send(response, status, 'text/plain', `${inOneLine(error)}\n`);
    }
  });

  try {
    // Bad settings are reported now, and not to the first request.
    await reader.inSession(header, () => Promise.resolve());
    const taken = await listen(server, port);
    if (taken === undefined)
      throw misuse(`port ${port} is taken or not allowed`, 'choose another, or leave out --port');
    ready(`http://${LOOPBACK}:${taken}/${secret}`);
    await new Promise((stopped) => {
      if (options.signal?.aborted) stopped(undefined);
      options.signal?.addEventListener('abort', stopped);
    });
  } finally {
    closeServer(server);
    await reader.close();
  }
}

function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch (cause) {
    throw new S3lfsError('usage', 'the address has a stray %', { hint: 'write it as %25', cause });
  }
}

function send(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
  response
    .writeHead(status, {
      'content-type': `${type}; charset=utf-8`,
      'content-length': Buffer.byteLength(body),
    })
    .end(body);
}

function pageFor(secret: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>s3lfs</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/${secret}/page.css">
<script defer src="/${secret}/page.js"></script>
<noscript>This page needs JavaScript.</noscript>
`;
}
