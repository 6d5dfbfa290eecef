import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { isRecord } from '../support/collections.js';
import { inOneLine, misuse, S3lfsError, toError, type ErrorCode } from '../support/errors.js';
import { listen, LOOPBACK, PROXIED_HOST } from '../support/loopback.js';
import { parseJson } from '../support/text.js';
import { MiB } from '../support/units.js';

export type Handler = (request: IncomingMessage, response: ServerResponse) => Promise<void> | void;

const MAX_JSON_BYTES = 16 * MiB;
const STATUSES: Partial<Record<ErrorCode, number>> = { 'not-found': 404, locked: 409 };

/** A server that answers only requests that were meant for loopback, and that no page of another origin has made. */
export function loopbackServer(handle: Handler): Server {
  // A request lasts as long as the bucket takes, and a connection as long as its client.
  return createServer({ requestTimeout: 0, keepAliveTimeout: 0 }, (request, response) => {
    const { host = '', origin } = request.headers;
    const answer = async () => {
      const isMeant = /^127\.0\.0\.1:\d+$/.test(host) || host === PROXIED_HOST;
      if (isMeant && (origin === undefined || origin === `http://${host}`)) await handle(request, response);
      else response.writeHead(403).end();
    };
    answer().catch((cause: unknown) => {
      const error = toError(cause);
      if (response.headersSent) response.destroy();
      else sendJson(response, statusOf(error), { message: inOneLine(error) });
    });
  });
}

/** Not 5xx, which a client would retry, since s3lfs has done that. */
export function statusOf({ code }: S3lfsError): number {
  return STATUSES[code] ?? 400;
}

export function sendJson(response: ServerResponse, status: number, body: object): void {
  response.statusCode = status;
  response.setHeader('content-type', 'application/vnd.git-lfs+json').end(JSON.stringify(body));
}

export async function readBody(request: IncomingMessage): Promise<Record<string, unknown>> {
  const pieces: Buffer[] = [];
  let size = 0;
  for await (const piece of request as AsyncIterable<Buffer>)
    if ((size += piece.length) <= MAX_JSON_BYTES) pieces.push(piece);
  const body = parseJson(Buffer.concat(pieces).toString());
  if (isRecord(body)) return body;
  throw misuse('the request is not a JSON object of up to 16 MiB');
}

export function closeServer(server: Server): void {
  server.close().closeAllConnections();
}

/** Gives `ready` the server's origin once it answers, and closes it when the signal fires. */
export async function serveUntilStopped(
  server: Server,
  port: number,
  signal: AbortSignal | undefined,
  ready: (origin: string) => void,
): Promise<void> {
  try {
    ready(await listenOn(server, port));
    await new Promise((stopped) => {
      if (signal?.aborted) stopped(undefined);
      signal?.addEventListener('abort', stopped);
    });
  } finally {
    closeServer(server);
  }
}

/** Gives the server's origin. */
export async function listenOn(server: Server, port: number): Promise<string> {
  const taken = await listen(server, port);
  if (taken !== undefined) return `http://${LOOPBACK}:${taken}`;
  throw misuse(`port ${port} is taken or not allowed`, 'choose another, or leave out --port');
}

export function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch (cause) {
    throw new S3lfsError('usage', 'the address has a stray %', { hint: 'write it as %25', cause });
  }
}
