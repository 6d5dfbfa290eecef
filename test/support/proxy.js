import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';

/** An HTTP proxy that passes everything on to one port of this machine, and logs what it was asked for. */
export async function startProxy(port) {
  const seen = [];
  const sockets = [];
  const server = createServer((incoming, response) => {
    const { method, url, headers } = incoming;
    seen.push({ method, url, headers });
    const path = url.replace(/^http:\/\/[^/]+/, '');
    incoming.pipe(
      request({ host: '127.0.0.1', port, method, path, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      ).on('error', () => response.destroy()),
    );
  });
  server.on('connect', ({ method, url, headers }, client) => {
    seen.push({ method, url, headers });
    const target = connect(port, '127.0.0.1');
    for (const socket of [client, target]) sockets.push(socket.on('error', () => undefined));
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    client.pipe(target).pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.closeAllConnections();
    server.close();
  });
  return { address: `127.0.0.1:${server.address().port}`, seen };
}
