import { setTimeout } from 'node:timers/promises';
import { openContext, type RepositoryOptions, Session } from '../../clone/session/session.js';
import { lfsHeader, pinStore, refusalOf } from '../../clone/settings/lfs-store.js';
import { connectLfs, PORT_KEY, userValues } from '../../git/lfs/user-config.js';
import { UserKey } from '../../local/user-key.js';
import type { Header } from '../../manifest/header.js';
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
    ready(shared.token);
    for (let seen = Date.now(); !options.signal?.aborted;) {
      await setTimeout(WATCH_MS);
      if (shared.connections.size > 0) seen = Date.now();
      if (client === undefined ? Date.now() - seen > LINGER_MS : !isRunning(client)) break;
    }
  }
  try {
    await inSession(options, (session, header) => serve(routesOf(session, header)));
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
  work: (session: Session, header: Header) => Promise<void>,
): Promise<void> {
  const context = await openContext('.', options, true);
  const header = await lfsHeader(context.git);
  await Session.run(context, header, async (session) => {
    const { git, settings } = session;
    // Another git command may hold the config. The next one tries again.
    await pinStore(git, header, settings).catch(() => undefined);
    const refusal = refusalOf(git, header, settings);
    if (refusal) throw refusal;
    await work(session, header);
  });
}

function routesOf(session: Session, header: Header): Handler {
  const [objects, locks] = [new ObjectApi(session, header), new LockApi(session, header)];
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
        return sendJson(response, ...(await locks.verify()));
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
