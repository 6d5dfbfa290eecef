import { once } from 'node:events';
import type { Server } from 'node:net';
import { systemCode } from './errors.js';

export const LOOPBACK = '127.0.0.1';

/** What Git LFS is told to ask for, with s3lfs as its proxy, where a `.netrc` would answer for any other host. */
export const PROXIED_HOST = '[::]';

/** Listens on loopback alone, and gives the port, or undefined if it is taken. 0 asks for any. */
export async function listen(server: Server, port: number): Promise<number | undefined> {
  try {
    await once(server.listen({ port, host: LOOPBACK, exclusive: true }), 'listening');
    const address = server.address();
    return typeof address === 'object' ? address?.port : undefined;
  } catch (error) {
    // Windows keeps ranges of ports for itself.
    if (['EADDRINUSE', 'EACCES'].includes(systemCode(error) ?? '')) return undefined;
    throw error;
  }
}
