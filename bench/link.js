import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';

/** The reference link. Rates are in bytes a second, each way. */
export const LINK = { delayMs: 30, rate: 50e6, connectionRate: 20e6 };

/** A timer that fires late may be made up for this long. */
const SLACK_MS = 10;

function pipe(rate) {
  let bookedUntil = 0;
  return (bytes, now) => (bookedUntil = Math.max(bookedUntil, now - SLACK_MS) + (1000 * bytes) / rate);
}

/** A proxy on loopback that makes `upstream` seem to be at the far end of the link, and counts what crosses. */
export async function startLink(upstream) {
  const counts = { requests: 0, bytes: 0 };
  const agent = new Agent({ keepAlive: true });
  const shared = { up: pipe(LINK.rate), down: pipe(LINK.rate) };

  const shape = (direction, socket) =>
    async function* (chunks) {
      for await (const chunk of chunks) {
        const now = performance.now();
        const wait =
          Math.max(shared[direction](chunk.length, now), socket.pipes[direction](chunk.length, now)) - now;
        if (wait >= 1) await sleep(wait);
        counts.bytes += chunk.length;
        yield chunk;
      }
    };

  const server = createServer({ requestTimeout: 0, keepAliveTimeout: 60_000 }, async (incoming, response) => {
    const { method, url: path, headers, socket } = incoming;
    counts.requests++;
    await sleep(LINK.delayMs);
    const outgoing = request(upstream, { method, path, headers, agent });
    pipeline(incoming, shape('up', socket), outgoing).catch(() => undefined);
    try {
      const [answer] = await once(outgoing, 'response');
      await pipeline(answer, shape('down', socket), response.writeHead(answer.statusCode, answer.headers));
    } catch {
      response.destroy();
    }
  });
  server.on(
    'connection',
    (socket) => (socket.pipes = { up: pipe(LINK.connectionRate), down: pipe(LINK.connectionRate) }),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  server.unref();
  return { endpoint: `http://127.0.0.1:${server.address().port}`, counts };
}
