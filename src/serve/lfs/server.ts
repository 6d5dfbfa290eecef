import { tmpdir } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { addHooksForLfs } from '../../clone/lfs/hooks.js';
import { openContext, type RepositoryOptions } from '../../clone/session/context.js';
import { Session } from '../../clone/session/session.js';
import {
  headerAt,
  lfsHeader,
  pinStore,
  publishedLfsHeader,
  requireAccepted,
} from '../../clone/settings/lfs-store.js';
import { loadSettings } from '../../clone/settings/load-settings.js';
import type { Others } from '../../clone/settings/store-moves.js';
import { Git } from '../../git/git.js';
import { parsePush } from '../../git/hooks/hook-names.js';
import { connectLfs, PORT_KEY } from '../../git/lfs/user-config.js';
import { pushedDefaultTip } from '../../git/remote-tips.js';
import { userValues } from '../../git/user-config.js';
import { UserKey } from '../../local/user-key.js';
import { type Header, isSameStore } from '../../manifest/header.js';
import { inOneLine, S3lfsError, toError } from '../../support/errors.js';
import { isRunning } from '../../support/processes.js';
import { type Handler, sendJson } from '../http.js';
import { SharedPort } from '../shared-port.js';
import { LockApi } from './locks.js';
import { ObjectApi } from './objects.js';

const WATCH_MS = 100;
/** How long a client whose process is not known may have no connection. */
const LINGER_MS = 30_000;

/**
 * Serves one Git LFS command, whose process is `client`, in the clone and with the environment that this one was started
 * in. `ready` is given the token once `port` is known to lead here.
 */
export async function serveLfs(
  options: RepositoryOptions,
  { port, client, ready }: { port: number; client?: number; ready: (token: string) => void },
): Promise<void> {
  let handle: Handler | undefined;
  const shared = new SharedPort(port, UserKey.load(), async (request, response) => {
    await handle?.(request, response);
  });
  async function serve(handler: Handler): Promise<void> {
    handle = handler;
    if (!(await shared.join())) throw await moveFrom(port);
    // On Windows, a process's folder cannot be deleted, and this one may outlast its client.
    if (client === undefined) process.chdir(tmpdir());
    ready(shared.token);
    for (let seen = Date.now(); !options.signal?.aborted;) {
      await setTimeout(WATCH_MS);
      if (shared.connections.size > 0) seen = Date.now();
      if (client === undefined ? Date.now() - seen > LINGER_MS : !isRunning(client)) break;
    }
  }
  try {
    await inSession(options, serve);
  } catch (error) {
    if (handle) throw error;
    // Git LFS shows an answer more clearly than a helper's refusal.
    await serve((_, response) => {
      sendJson(response, 403, { message: inOneLine(toError(error)) });
    });
  } finally {
    await shared.leave();
  }
}

async function inSession(
  options: RepositoryOptions,
  serve: (handler: Handler) => Promise<void>,
): Promise<void> {
  const context = await openContext('.', options, true);
  const { git } = context;
  const own = await lfsHeader(git);
  // Another git command may hold the config. The next one tries again.
  await pinStore(git, own, loadSettings(git, own, options.settings)).catch(() => undefined);
  await addHooksForLfs(git).catch(() => undefined);
  const pushed = await findPushedStore(git, own);
  const header = pushed?.header ?? own;
  await Session.run({ ...context, forOthers: pushed }, header, async (session) => {
    requireAccepted(git, session.follow(header), session.settings);
    await serve(routesOf(new ObjectApi(session, header, pushed !== undefined), new LockApi(context, header)));
  });
}

/**
 * The store of the push that this server was started for, if the pre-push hook has said what that is. A store that no
 * move connects with the work tree's does not count, since the work tree's settings may not suit it.
 */
async function findPushedStore(git: Git, own: Header): Promise<(Others & { header: Header }) | undefined> {
  const [remote = '', ...lines] = process.env.S3LFS_PUSH?.split('\n') ?? [];
  const updates = parsePush(lines.join('\n'));
  if (!updates[0]) return undefined;
  const header = (await headerAt(git, updates[0].tip)) ?? (await publishedLfsHeader(git));
  const leadsTo = (from: Header, to: Header) =>
    [to, ...(to.movedFrom ?? [])].some((each) => isSameStore(each, from));
  if (!leadsTo(header, own) && !leadsTo(own, header)) return undefined;
  return { header, defaultTip: await pushedDefaultTip(git, remote, updates) };
}

function routesOf(objects: ObjectApi, locks: LockApi): Handler {
  return async (request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? '', 'http://loopback');
    const [id = ''] = /(?<=\/objects\/)[0-9a-f]{64}$|(?<=\/locks\/)[^/]+(?=\/unlock$)/.exec(pathname) ?? [];
    switch (`${request.method ?? ''} ${id ? pathname.replace(`s/${id}`, 's/ID') : pathname}`) {
      case 'POST /lfs/objects/batch':
        return sendJson(response, 200, await objects.batch(request));
      case 'PUT /lfs/objects/ID':
        return sendJson(response, 200, await objects.put(id, request));
      case 'GET /lfs/objects/ID':
        return objects.get(id, response);
      case 'POST /lfs/locks':
        return sendJson(response, ...(await locks.create(request)));
      case 'GET /lfs/locks':
        return sendJson(response, ...(await locks.list(searchParams)));
      case 'POST /lfs/locks/verify':
        return sendJson(response, ...(await locks.verify(request)));
      case 'POST /lfs/locks/ID/unlock':
        return sendJson(response, ...(await locks.unlock(id, request)));
      default:
        throw new S3lfsError('not-found', "that is no part of Git LFS's API");
    }
  };
}

/** Git LFS has read the port already, so this command cannot be saved. */
async function moveFrom(port: number): Promise<S3lfsError> {
  if ((await userValues(PORT_KEY)).includes(String(port))) await connectLfs({ isTaken: true });
  return new S3lfsError(
    'unreachable',
    `another program has taken port ${port}, so s3lfs has moved to another`,
    {
      hint: 'run the command again',
    },
  );
}
