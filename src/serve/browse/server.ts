import type { IncomingMessage, ServerResponse } from 'node:http';
import { openContext, type RepositoryOptions } from '../../clone/session/context.js';
import { emitWarning } from '../../clone/session/events.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { inOneLine, S3lfsError, toError } from '../../support/errors.js';
import { randomId, sha256Of } from '../../support/hash.js';
import { readOwnFile } from '../../support/precompiled.js';
import { decodeSegment, loopbackServer, serveUntilStopped } from '../http.js';
import { answersOf } from './api.js';
import { serveRaw } from './raw.js';
import { Site } from './site.js';

export interface BrowseOptions {
  /** 0 takes any free one. */
  port: number;
  /** The package's `dist` folder. */
  dist: string;
  /** Is given the page's address, and the one that can only read, once they answer. */
  ready: (address: string, readAddress: string) => void;
}

type Answer = (asked: never) => unknown;

/** What gives the page the right to act. */
export interface Actor {
  /** Further questions, or other answers to those of the page. */
  answers: Record<string, Answer>;
  act(name: string, request: IncomingMessage): Promise<unknown>;
  close(): Promise<void>;
}

const PAGE_FILE = /^page[\w-]*\.(js|css)$/;
const BLANK = { rev: '', path: '', find: '', page: '', from: '', to: '', oldPath: '', eager: '' };
const ENDED = 'This address has ended. Start s3lfs again, and open the new one that it prints.\n';

const GUARDS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; media-src 'self'; connect-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

/**
 * Serves the page and the files' bytes until the signal fires. One secret reads. With `createActor` there is a second,
 * which gives only the page and its actions, so that no address of a file has it.
 */
export async function browse(
  options: RepositoryOptions,
  { port, dist, ready }: BrowseOptions,
  createActor?: (site: Site) => Actor,
): Promise<void> {
  // Git's looks at the work tree must not lock the index against a command in a terminal.
  process.env.GIT_OPTIONAL_LOCKS = '0';
  const opened = await openContext('.', options);
  const { header } = await readManifest(opened.git, []);
  // Paths in requests are from the root.
  const site = new Site({ ...opened, cwd: opened.git.root });
  const actor = createActor?.(site);
  const [readSecret, actSecret] = [randomId(), randomId()];
  const answers = new Map<string, Answer>(Object.entries({ ...answersOf(site), ...actor?.answers }));

  async function read(
    segments: string[],
    query: URLSearchParams,
    request: IncomingMessage,
    response: ServerResponse,
  ) {
    const [first = '', name = ''] = segments;
    const answer = first === 'api' ? answers.get(name) : undefined;
    if (request.method !== 'GET' && request.method !== 'HEAD')
      response.writeHead(405, { allow: 'GET, HEAD' }).end();
    else if (first === 'raw') await serveRaw(site, segments.slice(1), query, request, response);
    else if (answer) sendJson(response, await answer({ ...BLANK, ...Object.fromEntries(query) } as never));
    else if (PAGE_FILE.test(first))
      send(
        response,
        200,
        first.endsWith('.js') ? 'text/javascript' : 'text/css',
        readOwnFile(dist, `code/${first}`),
      );
    else if (first === '') send(response, 200, 'text/html', pageFor(readSecret));
    else throw new S3lfsError('not-found', 'there is no such page');
  }

  async function act(
    actor: Actor,
    [first, name = '']: string[],
    request: IncomingMessage,
    response: ServerResponse,
  ) {
    const { method, headers } = request;
    if (first === '' && method === 'GET') send(response, 200, 'text/html', pageFor(readSecret, actSecret));
    else if (first !== 'act')
      send(
        response,
        403,
        'text/plain',
        'This address can change files, so give programs the read-only one that s3lfs app has printed.\n',
      );
    else if (method !== 'POST') response.writeHead(405, { allow: 'POST' }).end();
    // The server has refused any other origin.
    else if (headers.origin === undefined) response.writeHead(403).end();
    else sendJson(response, await actor.act(name, request));
  }

  const server = loopbackServer(async (request, response) => {
    const [, given = '', path = '', query] = /^\/([^/?]*)\/?([^?]*)\??(.*)$/s.exec(request.url ?? '') ?? [];
    const has = (secret: string) => sha256Of(given) === sha256Of(secret);
    for (const [name, value] of Object.entries(GUARDS)) response.setHeader(name, value);
    try {
      const segments = () => path.split('/').map(decodeSegment);
      if (has(readSecret)) await read(segments(), new URLSearchParams(query), request, response);
      else if (actor && has(actSecret)) await act(actor, segments(), request, response);
      else send(response, 403, 'text/plain', request.headers.accept?.includes('text/html') ? ENDED : '');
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
    await site.reader.inSession(header, () => Promise.resolve());
    await serveUntilStopped(server, port, options.signal, (origin) =>
      ready(`${origin}/${actor ? actSecret : readSecret}`, `${origin}/${readSecret}`),
    );
  } finally {
    await Promise.all([actor?.close(), site.close()]);
  }
}

function sendJson(response: ServerResponse, body: unknown): void {
  send(response, 200, 'application/json', JSON.stringify(body));
}

function send(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
  response
    .writeHead(status, {
      'content-type': `${type}; charset=utf-8`,
      'content-length': Buffer.byteLength(body),
    })
    .end(body);
}

function pageFor(readSecret: string, actSecret = ''): string {
  return `<!doctype html>
<html lang="en" data-read="/${readSecret}" data-act="${actSecret && `/${actSecret}`}">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>s3lfs</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/${readSecret}/page.css">
<script defer src="/${readSecret}/page.js"></script>
<noscript>This page needs JavaScript.</noscript>
`;
}
