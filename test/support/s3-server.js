import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import { createServer as createSecureServer, request as httpsRequest } from 'node:https';
import { emptyBucket, memoryS3 } from './s3-memory.js';
import { s3Error } from './s3-xml.js';

/** What a fault does in place of answering. `answer` gives the real response. */
export const faults = {
  status:
    (...error) =>
    () =>
      s3Error(...error),
  reset: (_answer, response) => void response.socket.resetAndDestroy(),
  hang: () => undefined,
  stallBody: async (answer, response) => sendHalf(await answer(), response),
  breakBody: async (answer, response) => sendHalf(await answer(), response, () => response.socket.destroy()),
  /** Runs `action` while the client waits, then answers. */
  after: (action) => async (answer) => {
    await action();
    return answer();
  },
};

function sendHalf({ status, headers, body }, response, then) {
  response.writeHead(status, { ...headers, 'content-length': body.length });
  response.write(body.subarray(0, body.length >> 1), then);
}

/**
 * An S3 server on loopback that logs requests and injects faults. Behind that front it answers from memory,
 * or passes requests on to the real server at `upstream`.
 */
export async function startS3Server({ upstream, tls, port = 0, ...options } = {}) {
  const buckets = new Map();
  const handle = upstream ? (request) => forward(upstream, request) : memoryS3(options, buckets);
  const requests = [];
  let rules = [];

  const server = (tls ? createSecureServer : createServer)({ ...tls }, async (incoming, response) => {
    const body = await incoming.toArray().then(Buffer.concat, () => undefined);
    if (!body) return;
    const [path, search] = incoming.url.split('?');
    const [, bucket, ...segments] = path.split('/').map(decodeURIComponent);
    const { method, headers, url } = incoming;
    const query = Object.fromEntries(new URLSearchParams(search));
    const request = { method, url, path, bucket, key: segments.join('/'), query, headers, body };
    const logged = { method, key: request.key, query, headers, sent: body.length, received: 0 };
    requests.push(logged);

    const rule = rules.find(({ matches }) => matches(`${method} ${request.key}`, request));
    const fault = rule && rule.skip-- <= 0 && rule.times-- > 0 ? rule.fault : (answer) => answer();
    const reply = await fault(() => handle(request), response, request);
    if (!reply) return;
    const length = reply.body?.length ?? 0;
    logged.received = method === 'HEAD' ? 0 : length;
    response.writeHead(reply.status, { 'content-length': length, ...reply.headers }).end(reply.body);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');

  return {
    // A name, because the SDK switches to path-style addresses by itself for an IP address.
    endpoint: `http${tls ? 's' : ''}://localhost:${server.address().port}`,
    options,
    requests,
    /** Injects `fault` into the requests whose `METHOD key` matches, after letting `skip` of them pass. */
    inject(match, fault, { times = Infinity, skip = 0 } = {}) {
      rules.push({
        matches: match instanceof RegExp ? (line) => match.test(line) : match,
        fault,
        times,
        skip,
      });
    },
    /** The objects in memory, by key, to be looked at or lost without a request. */
    objectsOf: (bucket) => buckets.get(bucket).objects,
    heal() {
      rules = [];
    },
    /** Every object in memory, for `load` to put back here or on another server. */
    save: () => Array.from(buckets, ([name, { objects }]) => [name, copyOf(objects)]),
    load(saved) {
      for (const [name, objects] of saved)
        buckets.set(name, { ...emptyBucket(options), objects: copyOf(objects) });
    },
    /** The traffic that `action` causes. The totals leave out the signature that a clone stores once. */
    async measure(action) {
      const start = requests.length;
      const result = await action();
      const made = requests.slice(start);
      const content = made.filter(({ key }) => !key.includes('/repositories/'));
      const total = (field) => content.reduce((sum, request) => sum + request[field], 0);
      return { result, requests: made, sent: total('sent'), received: total('received') };
    },
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}

function copyOf(objects) {
  return new Map(
    Array.from(objects, ([key, object]) => [key, { ...object, body: Buffer.from(object.body) }]),
  );
}

async function forward(upstream, { method, url, headers, body }) {
  const send = String(upstream).startsWith('https:') ? httpsRequest : httpRequest;
  // The signed Host header names this server, and the certificate does not.
  const [response] = await once(
    send(upstream, { method, path: url, headers, servername: '' }).end(body),
    'response',
  );
  const kept = Object.entries(response.headers).filter(
    ([name]) => !/^(connection|transfer-encoding)$/.test(name),
  );
  return {
    status: response.statusCode,
    headers: Object.fromEntries(kept),
    body: Buffer.concat(await response.toArray()),
  };
}
