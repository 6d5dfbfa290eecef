import { randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { ifPossible } from '../../support/errors.js';
import { withLock } from '../../support/lock.js';
import { listen, LOOPBACK, PROXIED_HOST } from '../../support/loopback.js';
import { launcher, sayNotFound } from '../launcher.js';
import { splitNul } from '../nul.js';
import { userConfig, userFolder, userValues } from '../user-config.js';
import { SERVER_URL } from './server-url.js';
import { installWrapper, removeWrapper } from './wrapper.js';

// What `s3lfs lfs install` keeps in the user's own git config.

export const PORT_KEY = 's3lfs-lfs.port';
export const ACCEPTED_KEY = 's3lfs-lfs.accept';

/** Below the ports that systems hand out by themselves. */
const PORTS = [20_000, 32_768] as const;

export async function acceptStore(url: string): Promise<void> {
  if (!(await userValues(ACCEPTED_KEY)).includes(url)) await userConfig('--add', ACCEPTED_KEY, url);
}

/** Has Git LFS go to a port of this user's, and ask s3lfs for a password first. With `isTaken`, it moves to another. */
export async function connectLfs({ isTaken = false } = {}): Promise<void> {
  await withLock(userFolder(), async () => {
    const [former] = await userValues(PORT_KEY);
    const port = former && !isTaken ? former : String(await findFreePort());
    const [direct, proxied] = originsOf(port);
    const isProxied = hasNetrcInTheWay();
    const helper = `!f() { [ "$1" = get ] || exit 0; export S3LFS_LFS_PORT=${Number(port)}; ${launcher('lfs-credential', `${sayNotFound('s3lfs lfs install')}; echo quit=1`)}; }; f`;
    const used = isProxied ? proxied : direct;
    // The helper is written anew at the end of the file, where no later line clears it.
    const staying = [`url.${used}/lfs`, `lfs.${used}`, `http.${used}`];
    if (former) await removeSections(former, former === port ? staying : []);
    for (const origin of isProxied ? [direct, proxied] : [direct]) {
      // The empty one before it keeps the password from the user's other helpers.
      for (const value of ['', helper]) await userConfig('--add', `credential.${origin}.helper`, value);
      // With an Authorization header that is meant for the git host, Git LFS would ask no helper.
      await userConfig(`http.${origin}.extraHeader`, '');
      await userConfig(`lfs.${origin}.access`, 'basic');
      await userConfig(`lfs.${origin}.locksverify`, 'true');
      // An answer waits until the bucket has the object, and s3lfs has timeouts of its own.
      await userConfig(`lfs.${origin}.activitytimeout`, '0');
    }
    if (isProxied) await userConfig(`http.${proxied}.proxy`, direct);
    await userConfig(`url.${used}/lfs.insteadOf`, SERVER_URL);
    await userConfig(PORT_KEY, port);
    const helpers = [direct, proxied].flatMap((origin) =>
      ['', helper].map((value) => `credential.${origin}.helper=${value}`),
    );
    await installWrapper(helpers, isProxied);
  });
}

export async function disconnectLfs(): Promise<void> {
  for (const port of await userValues(PORT_KEY)) await removeSections(port);
  await removeWrapper();
  await userConfig('--remove-section', 's3lfs-lfs').catch(() => undefined);
}

/** The addresses by which Git LFS reaches this port: by itself, and as its proxy. */
export function originsOf(port: string): [direct: string, proxied: string] {
  return [`http://${LOOPBACK}:${port}`, `http://${PROXIED_HOST}`];
}

/**
 * Git LFS asks no helper for a host that `.netrc` has an entry for, and a `default` entry is one for every host. It
 * passes over the file only for an address that has a colon and no port.
 */
export function hasNetrcInTheWay(): boolean {
  const read = (name: string) =>
    ifPossible(() => readFileSync(join(process.env.HOME || homedir(), name), 'latin1'));
  return ['.netrc', '_netrc'].some((name) => /(^|\s)(default|127\.0\.0\.1)(\s|$)/.test(read(name) ?? ''));
}

/** Goes key by key, since git cannot remove a section whose name has brackets. */
async function removeSections(port: string, staying: string[] = []): Promise<void> {
  const sections = originsOf(port)
    .flatMap((origin) => [`url.${origin}/lfs`, `credential.${origin}`, `lfs.${origin}`, `http.${origin}`])
    .filter((section) => !staying.includes(section));
  for (const key of new Set(splitNul(await userConfig('-z', '--name-only', '--list'))))
    if (sections.includes(key.slice(0, key.lastIndexOf('.')))) await userConfig('--unset-all', key);
}

async function findFreePort(): Promise<number> {
  for (;;) {
    const [port, server] = [randomInt(...PORTS), createServer()];
    if (!(await listen(server, port))) continue;
    await new Promise((closed) => server.close(closed));
    return port;
  }
}
