import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { PROXIED_HOST } from '../support/loopback.js';
import { ancestors } from '../support/processes.js';

/**
 * Git's credential helper. It starts a server for the Git LFS command that asks, and gives that server's token as the
 * password. It loads nothing else, since the server does.
 */
export async function giveCredential(question: string, cli: string): Promise<string> {
  const host = /^protocol=http$/m.test(question) ? /^host=(.*)$/m.exec(question)?.[1] : undefined;
  const port =
    host === PROXIED_HOST ? process.env.S3LFS_LFS_PORT : /^127\.0\.0\.1:(\d+)$/.exec(host ?? '')?.[1];
  if (port === undefined) return '';
  const client = [...ancestors()].find(({ program }) => /^git-lfs(?![a-z])/.test(program))?.pid ?? [];
  // Git waits until nothing holds this helper's output, so the server gets pipes of its own.
  const server = spawn(process.execPath, [cli, 'lfs-server', port, ...[client].flat().map(String)], {
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
    windowsHide: true,
  });
  server.stderr.pipe(process.stderr);
  const said: unknown[] = await Promise.race([
    once(server.stdout, 'data'),
    once(server, 'close').then(() => []),
  ]);
  for (const stream of [server.stdout, server.stderr]) stream.destroy();
  server.unref();
  return said[0] instanceof Buffer ? `username=s3lfs\npassword=${said[0].toString().trim()}\n` : 'quit=1\n';
}
