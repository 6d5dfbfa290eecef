import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';
import { listen } from '../../support/loopback.js';
import { runForUser } from '../attached.js';
import { launcher, sayNotFound } from '../launcher.js';
import { splitNul } from '../nul.js';
import { SERVER_URL } from './server-url.js';

// What `s3lfs lfs install` keeps in the user's own git config.

export const PORT_KEY = 's3lfs-lfs.port';
export const ACCEPTED_KEY = 's3lfs-lfs.accept';

/** Below the ports that systems hand out by themselves. */
const PORTS = [20_000, 32_768] as const;

const config = (...args: string[]) => runForUser(['config', '--global', ...args], {});

export async function userValues(key: string): Promise<string[]> {
  return splitNul(await config('--includes', '-z', '--get-all', key).catch(() => ''));
}

export async function acceptStore(url: string): Promise<void> {
  if (!(await userValues(ACCEPTED_KEY)).includes(url)) await config('--add', ACCEPTED_KEY, url);
}

/** Has Git LFS go to a port of this user's, and ask s3lfs for a password first. With `isTaken`, it moves to another. */
export async function connectLfs({ isTaken = false } = {}): Promise<number> {
  const [former] = await userValues(PORT_KEY);
  const port = former && !isTaken ? Number(former) : await findFreePort();
  const origin = `http://127.0.0.1:${port}`;
  await config('--replace-all', `credential.${origin}.helper`, '');
  // The empty one before it keeps the password from the user's other helpers.
  await config('--add', `credential.${origin}.helper`, helperCommand());
  await config(`lfs.${origin}.access`, 'basic');
  await config(`lfs.${origin}.locksverify`, 'true');
  // An answer waits until the bucket has the object, and s3lfs has timeouts of its own.
  await config(`lfs.${origin}.activitytimeout`, '0');
  await config(`url.${origin}/lfs.insteadOf`, SERVER_URL);
  await config(PORT_KEY, String(port));
  if (former && former !== String(port)) await removeSections(former);
  return port;
}

export async function disconnectLfs(): Promise<void> {
  for (const port of await userValues(PORT_KEY)) await removeSections(port);
  await config('--remove-section', 's3lfs-lfs').catch(() => undefined);
}

async function removeSections(port: string): Promise<void> {
  const origin = `http://127.0.0.1:${port}`;
  for (const section of [`url.${origin}/lfs`, `credential.${origin}`, `lfs.${origin}`])
    await config('--remove-section', section).catch(() => undefined);
}

function helperCommand(): string {
  return `!f() { [ "$1" = get ] || exit 0; ${launcher('lfs-credential', `${sayNotFound('s3lfs lfs install')}; echo quit=1`)}; }; f`;
}

async function findFreePort(): Promise<number> {
  for (;;) {
    const [port, server] = [randomInt(...PORTS), createServer()];
    if (!(await listen(server, port))) continue;
    await new Promise((closed) => server.close(closed));
    return port;
  }
}
