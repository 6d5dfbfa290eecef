import { LfsDownloads } from '../../clone/lfs/downloads.js';
import { LfsUploads } from '../../clone/lfs/uploads.js';
import { leaveMarker } from '../../clone/remote/marker.js';
import type { Context } from '../../clone/session/context.js';
import { RemoteStore } from '../../clone/session/remote-store.js';
import { Session } from '../../clone/session/session.js';
import { lfsHeader } from '../../clone/settings/lfs-store.js';
import type { Content } from '../../store/index.js';
import { once } from '../../support/async.js';
import { isRecord } from '../../support/collections.js';
import { inOneLine, misuse, S3lfsError, toError } from '../../support/errors.js';
import { isSha256 } from '../../support/hash.js';
import { withLock } from '../../support/lock.js';
import { parseJson } from '../../support/text.js';

/** Git LFS runs eight agents at once, so each gets a share of the usual workers. */
const WORKERS = 8;

/** Speaks Git LFS's custom transfer protocol: one JSON object a line each way, and one transfer at a time. */
export async function lfsAgent(
  context: Context,
  lines: AsyncIterable<string>,
  send: (reply: object) => void,
): Promise<void> {
  const requests = requestsIn(lines);
  if ((await requests.next()).done) return;
  const header = await lfsHeader(context.git).catch(toError);
  if (header instanceof Error) {
    send({ error: toReply(header) });
    return;
  }

  let onProgress: ((doneBytes: number) => void) | undefined;
  const own: Context = {
    ...context,
    settings: { ...context.settings, workers: context.settings?.workers ?? WORKERS },
    onEvent: (event) =>
      event.type === 'progress' ? onProgress?.(event.doneBytes) : context.onEvent?.(event),
  };
  await Session.run(own, header, async (session) => {
    const transfer = transfersIn(session.remote(header));
    send({});
    for await (const { event, oid, size, path } of requests) {
      try {
        if (!isSha256(oid) || typeof size !== 'number') throw misuse('the request names no object');
        const before = session.progress[event === 'upload' ? 'upload' : 'download'].done;
        let reported = 0;
        onProgress = (doneBytes) => {
          const bytesSoFar = Math.min(size, doneBytes - before);
          if (bytesSoFar > reported)
            send({ event: 'progress', oid, bytesSoFar, bytesSinceLast: bytesSoFar - reported });
          reported = Math.max(reported, bytesSoFar);
        };
        const content = { sha256: oid, size };
        const file = await (event === 'upload' && typeof path === 'string'
          ? transfer.store(content, path)
          : transfer.fetch(content));
        onProgress(Infinity);
        send({ event: 'complete', oid, path: file });
      } catch (cause) {
        send({ event: 'complete', oid, error: toReply(toError(cause)) });
      }
      onProgress = undefined;
    }
  });
}

/** The first is `init`. */
async function* requestsIn(lines: AsyncIterable<string>): AsyncGenerator<Record<string, unknown>> {
  for await (const line of lines) {
    const request = parseJson(line);
    if (!isRecord(request))
      throw misuse('lfs-agent reads JSON lines from Git LFS', 'set it up with `s3lfs install --lfs`');
    if (request.event === 'terminate') return;
    yield request;
  }
}

function transfersIn(remote: RemoteStore) {
  const [uploads, downloads] = [once(() => new LfsUploads(remote)), once(() => new LfsDownloads(remote))];
  let prepared: Promise<void> | undefined;
  return {
    async store(content: Content, file: string): Promise<undefined> {
      // Some stores refuse a second write to a key within a second, so one of the agents does this for all.
      await (prepared ??= withLock(remote.file(), async () => {
        await remote.shareProbe();
        await leaveMarker(remote, [content.sha256]);
      }).catch(() => undefined));
      await uploads().start([{ ...content, file }]);
      const error = await uploads().outcome(content.sha256);
      uploads().forget(content.sha256);
      if (error) throw error;
    },
    async fetch(content: Content): Promise<string | undefined> {
      const [arrival] = downloads().start([content]);
      await arrival?.over;
      if (arrival) downloads().release(arrival, { keepsFile: !arrival.error });
      if (arrival?.error) throw arrival.error;
      return arrival?.file;
    },
  };
}

function toReply(error: S3lfsError): { code: number; message: string } {
  return { code: error.code === 'not-found' ? 404 : 1, message: inOneLine(error) };
}
