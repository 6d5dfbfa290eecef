import { createWriteStream } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout } from 'node:timers/promises';
import { LfsDownloads } from '../../clone/lfs/downloads.js';
import { LfsUploads } from '../../clone/lfs/uploads.js';
import type { Session } from '../../clone/session/session.js';
import { findLfsObject, lfsFolder } from '../../git/lfs/pointers.js';
import { Partials } from '../../local/partials.js';
import type { Header } from '../../manifest/header.js';
import type { Content } from '../../store/store.js';
import { once } from '../../support/async.js';
import { isList, isRecord, zip } from '../../support/collections.js';
import { hasCode, inOneLine, S3lfsError } from '../../support/errors.js';
import { remove } from '../../support/files.js';
import { isSha256 } from '../../support/hash.js';
import { readBody, statusOf } from '../http.js';

/** A batch that is done by then needs no further request. A longer one goes on in requests that move Git LFS's meter. */
const BATCH_WAIT_MS = { upload: 2000, download: 250 };
const PACE_MS = 50;

/** Git LFS's batch API and its basic transfers. */
export class ObjectApi {
  private readonly uploads = once(() => new LfsUploads(this.session, this.header));
  private readonly downloads = once(() => new LfsDownloads(this.session, this.header));
  /** The objects that Git LFS is asked for, because they were not found in its folder. */
  private readonly awaited = new Map<string, Content>();
  private readBytes = 0;

  constructor(
    private readonly session: Session,
    private readonly header: Header,
  ) {}

  async batch(request: IncomingMessage): Promise<object> {
    const { operation, objects, hash_algo: algorithm = 'sha256' } = await readBody(request);
    if ((operation !== 'upload' && operation !== 'download') || !isList(objects) || algorithm !== 'sha256')
      throw new S3lfsError('usage', 'a batch needs an operation, and objects by SHA-256');
    const contents = objects.map(toContent);
    const outcomes = await (operation === 'upload'
      ? this.startUploads(contents)
      : this.startDownloads(contents));
    const { host = '', authorization } = request.headers;
    const answers = zip(contents, outcomes).map(([{ sha256: oid, size }, outcome]) => {
      if (outcome instanceof Error)
        return { oid, size, error: { code: statusOf(outcome), message: inOneLine(outcome) } };
      const action = { href: `http://${host}/lfs/objects/${oid}`, header: { Authorization: authorization } };
      return outcome === 'transfer'
        ? { oid, size, authenticated: true, actions: { [operation]: action } }
        : { oid, size };
    });
    return { transfer: 'basic', objects: answers };
  }

  /** The object is already on its way from Git LFS's folder. Its body is only read, as fast as that goes, for the meter. */
  async put(sha256: string, request: IncomingMessage): Promise<object> {
    const content = this.awaited.get(sha256);
    if (content) return this.putBody(content, request);
    const stored = this.uploads().outcome(sha256);
    if (!stored) throw notInBatch();
    const progress = { isOver: false };
    void stored.then(() => (progress.isOver = true));
    for await (const piece of request as AsyncIterable<Buffer>) {
      this.readBytes += piece.length;
      while (!progress.isOver && this.readBytes > this.session.progress.upload.done)
        await setTimeout(PACE_MS);
    }
    const error = await stored;
    if (error) throw error;
    return {};
  }

  async get(sha256: string, response: ServerResponse): Promise<void> {
    const arrival = this.downloads().find(sha256);
    if (!arrival) throw notInBatch();
    const pieces = arrival.read();
    const first = await pieces.next();
    response.writeHead(200, { 'content-type': 'application/octet-stream', 'content-length': arrival.size });
    if (!first.done) response.write(first.value);
    await pipeline(pieces, response);
    await arrival.over;
    this.downloads().release(arrival);
  }

  private async startUploads(contents: Content[]): Promise<Outcome[]> {
    const uploads = this.uploads();
    await uploads.start(contents, { looksAhead: true });
    const late = setTimeout(BATCH_WAIT_MS.upload, 'transfer' as const, { ref: false });
    return Promise.all(
      contents.map(async (content) => {
        const { sha256 } = content;
        const isHere = findLfsObject(this.session.git, sha256) !== undefined;
        const outcome = await Promise.race([uploads.outcome(sha256), ...(isHere ? [late] : [])]);
        if (!(outcome instanceof Error)) return outcome;
        uploads.forget(sha256);
        if (isHere || !hasCode(outcome, 'not-found', 'corrupt')) return outcome;
        this.awaited.set(sha256, content);
        return 'transfer';
      }),
    );
  }

  private async startDownloads(contents: Content[]): Promise<Outcome[]> {
    const downloads = this.downloads();
    const arrivals = downloads.start(contents);
    await Promise.race([
      Promise.all(arrivals.map(({ over }) => over)),
      setTimeout(BATCH_WAIT_MS.download, 0, { ref: false }),
    ]);
    for (const arrival of arrivals) if (arrival.error) downloads.release(arrival);
    return arrivals.map(({ error }) => error ?? 'transfer');
  }

  private async putBody(content: Content, request: IncomingMessage): Promise<object> {
    const file = new Partials(join(lfsFolder(this.session.git), 'tmp', 's3lfs')).fileFor(content.sha256);
    try {
      await pipeline(request, createWriteStream(file));
      await this.uploads().start([{ ...content, file }]);
      const error = await this.uploads().outcome(content.sha256);
      if (error) throw error;
      this.awaited.delete(content.sha256);
      return {};
    } finally {
      this.uploads().forget(content.sha256);
      remove(file);
    }
  }
}

/** Undefined when the bucket has the object. */
type Outcome = S3lfsError | 'transfer' | undefined;

function toContent(object: unknown): Content {
  const { oid, size } = isRecord(object) ? object : {};
  if (isSha256(oid) && typeof size === 'number' && Number.isSafeInteger(size) && size >= 0)
    return { sha256: oid, size };
  throw new S3lfsError('usage', 'an object needs a SHA-256 and a size');
}

function notInBatch(): S3lfsError {
  return new S3lfsError('not-found', 'no batch has named this object');
}
