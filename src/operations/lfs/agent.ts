import { join } from 'node:path';
import { damaged } from '../../backend/object-errors.js';
import { upload } from '../../clone/remote/upload.js';
import { Session, type Context } from '../../clone/session/session.js';
import { agentHeader } from '../../clone/settings/lfs-agent.js';
import { findLfsObject, lfsFolder } from '../../git/lfs.js';
import { Partials } from '../../local/partials.js';
import type { Header } from '../../manifest/header.js';
import type { Content } from '../../store/store.js';
import { isRecord } from '../../support/collections.js';
import { S3lfsError, toError } from '../../support/errors.js';
import { remove } from '../../support/files.js';
import { hashFile, isSha256 } from '../../support/hash.js';
import { parseJson } from '../../support/text.js';

/** Git LFS runs eight agents at once, so each gets a share of the usual workers. */
const WORKERS = 8;

/** Speaks Git LFS's custom transfer protocol: one JSON object a line each way, and one transfer at a time. */
export async function lfsAgent(
  context: Context,
  lines: AsyncIterable<string>,
  send: (reply: object) => void,
): Promise<void> {
  for await (const line of lines) {
    const request = parseJson(line);
    if (!isRecord(request))
      throw new S3lfsError('usage', 'lfs-agent reads JSON lines from Git LFS', {
        hint: 'set it up with `s3lfs install --lfs`',
      });
    const { event, oid, size, path } = request;
    if (event === 'terminate') return;
    try {
      const header = await agentHeader(context.git);
      if (event === 'init') {
        send({});
        continue;
      }
      if (!isSha256(oid) || typeof size !== 'number')
        throw new S3lfsError('usage', 'the request names no object');
      let reported = 0;
      const report = (bytesSoFar: number) => {
        if (bytesSoFar > reported)
          send({ event: 'progress', oid, bytesSoFar, bytesSinceLast: bytesSoFar - reported });
        reported = Math.max(reported, bytesSoFar);
      };
      const own: Context = {
        ...context,
        settings: { ...context.settings, workers: context.settings?.workers ?? WORKERS },
        onEvent: (each) => (each.type === 'progress' ? report(each.doneBytes) : context.onEvent?.(each)),
      };
      const content = { sha256: oid, size };
      const file = await Session.run(own, header, (session) =>
        event === 'upload' && typeof path === 'string'
          ? store(session, header, content, path)
          : fetch(session, header, content),
      );
      report(size);
      send({ event: 'complete', oid, path: file });
    } catch (cause) {
      const { message, hint, code } = toError(cause);
      const error = {
        code: code === 'not-found' ? 404 : 1,
        message: `s3lfs: ${message}${hint ? `; ${hint}` : ''}`,
      };
      send(event === 'init' ? { error } : { event: 'complete', oid, error });
    }
  }
}

async function store(session: Session, header: Header, content: Content, file: string): Promise<undefined> {
  const errors: S3lfsError[] = [];
  session.progress.upload.total = content.size;
  await upload(session, header, [[{ ...content, file }]], (_, error) => error && errors.push(error), {
    guard: false,
  });
  if (errors[0]) throw errors[0];
  return undefined;
}

/** Git LFS moves the file away, so it is a copy of its own, on Git LFS's file system. */
async function fetch(session: Session, header: Header, content: Content): Promise<string> {
  const { git } = session;
  const partials = new Partials(join(lfsFolder(git), 'tmp', 's3lfs'));
  const file = partials.fileFor(content.sha256);
  const errors: S3lfsError[] = [];
  session.progress.download.total = content.size;
  await session.openStore(header, 'download').download([content], {
    open: (want, form) => partials.open(want, form),
    locate: (sha256) => findLfsObject(git, sha256),
    failed: (_, error) => errors.push(error),
    filled: () => Promise.resolve(),
  });
  if (errors[0]) throw errors[0];
  if ((await hashFile(file)) === content.sha256) return file;
  remove(file);
  throw damaged('it does not match its SHA-256');
}
