import { randomBytes } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { Agent, type IncomingMessage, request as send, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { setTimeout } from 'node:timers/promises';
import type { UserKey } from '../local/user-key.js';
import { sha256Of } from '../support/hash.js';
import { listen, LOOPBACK } from '../support/loopback.js';
import { closeServer, type Handler, loopbackServer } from './http.js';

const PATIENCE_MS = 10_000;
const MAX_ROUNDS = 40;

/**
 * Git LFS knows one port, and each of its commands has a server of its own, with its clone and its environment. One of
 * them holds the port, and passes requests on by their token. The others keep a lease on it, and take over if it goes.
 */
export class SharedPort extends EventEmitter {
  readonly token = randomBytes(32).toString('hex');
  private readonly front = loopbackServer((request, response) => this.route(request, response));
  private readonly own = loopbackServer((request, response) => this.answer(request, response));
  /** The port of each server that has a lease, by the hash of its token. */
  private readonly leases = new Map<string, number>();
  private readonly agents = new WeakMap<Socket, Agent>();
  /** The connections on which this server's own client has spoken. */
  readonly connections = new Set<Socket>();
  private lease?: IncomingMessage;
  private isLeaving = false;

  constructor(
    private readonly port: number,
    private readonly key: UserKey,
    private readonly handle: Handler,
  ) {
    super();
  }

  /** False if the port is held by anything but this user's s3lfs. */
  async join(): Promise<boolean> {
    for (let round = 0; round < MAX_ROUNDS && !this.isLeaving; round++) {
      if (await listen(this.front, this.port)) return true;
      // The holder may be just leaving.
      const isOurs = await this.takeLease().catch(() => undefined);
      if (isOurs !== undefined) return isOurs;
      await setTimeout(25);
    }
    return false;
  }

  /** Stops answering its own token at once, and resolves when no other server depends on this one. */
  async leave(): Promise<void> {
    this.isLeaving = true;
    this.lease?.destroy();
    closeServer(this.own);
    while (this.leases.size > 0) await once(this, 'released');
    closeServer(this.front);
  }

  private async takeLease(): Promise<boolean> {
    if (!this.own.listening) await listen(this.own, 0);
    const { port } = this.own.address() as { port: number };
    const words = [sha256Of(this.token), port];
    const headers = { lease: [this.key.sign('lease', this.port, ...words), ...words].join(' ') };
    const request = send({ host: LOOPBACK, port: this.port, path: '/lease', headers, agent: false }).end();
    const answered = once(request, 'response') as Promise<[IncomingMessage]>;
    const [response] = await Promise.race([answered, setTimeout(PATIENCE_MS, [undefined], { ref: false })]);
    request.on('error', () => undefined);
    // The hash of the token is new each time, so no earlier proof will do.
    if (!response || !this.key.verifies(response.headers.proof, 'holder', this.port, ...words))
      return (request.destroy(), false);
    this.lease = response.on('error', () => undefined).resume();
    response.once('close', () => void this.join().catch(() => false));
    return true;
  }

  private async route(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (request.url === '/lease') {
      this.grantLease(request, response);
      return;
    }
    const port = this.leases.get(tokenHashOf(request));
    if (port === undefined) return this.answer(request, response);
    const { method, url: path, headers, socket } = request;
    if (!this.agents.has(socket)) {
      const agent = new Agent({ keepAlive: true });
      this.agents.set(
        socket.once('close', () => agent.destroy()),
        agent,
      );
    }
    const passed = send({ host: LOOPBACK, port, method, path, headers, agent: this.agents.get(socket) });
    request.pipe(passed);
    const [answer] = (await once(passed, 'response')) as [IncomingMessage];
    passed.on('error', () => response.destroy());
    await pipeline(answer, response.writeHead(answer.statusCode ?? 502, answer.headers));
  }

  private grantLease(request: IncomingMessage, response: ServerResponse): void {
    const [signature, hash = '', port = ''] = String(request.headers.lease).split(' ');
    if (!this.key.verifies(signature, 'lease', this.port, hash, port))
      return void response.writeHead(403).end();
    this.leases.set(hash, Number(port));
    response.once('close', () => this.leases.delete(hash) && this.emit('released'));
    response.writeHead(200, { proof: this.key.sign('holder', this.port, hash, port) }).flushHeaders();
  }

  private answer(request: IncomingMessage, response: ServerResponse): Promise<void> | void {
    // Without WWW-Authenticate, a browser asks for no password.
    if (this.isLeaving || tokenHashOf(request) !== sha256Of(this.token))
      return void response.writeHead(401, { 'lfs-authenticate': 'Basic realm="s3lfs"' }).end();
    const { socket } = request;
    if (!this.connections.has(socket))
      this.connections.add(socket.once('close', () => this.connections.delete(socket)));
    return this.handle(request, response);
  }
}

/** Hashes can be compared with no care for the time that it takes. */
function tokenHashOf({ headers }: IncomingMessage): string {
  const credentials = Buffer.from(headers.authorization?.replace(/^Basic /i, '') ?? '', 'base64').toString();
  return sha256Of(credentials.slice(credentials.indexOf(':') + 1));
}
