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
import { type Content, Purged } from '../../store/index.js';
import { once } from '../../support/async.js';
import { isList, isRecord, zip } from '../../support/collections.js';
import { hasCode, inOneLine, misuse, S3lfsError, toError } from '../../support/errors.js';
import { remove } from '../../support/files.js';
import { isSha256 } from '../../support/hash.js';
import { readBody, statusOf } from '../http.js';

/** A batch that is done by then needs no further request. A longer one goes on in requests that move Git LFS's meter. */
const UPLOAD_WAIT_MS = 2000;
const PACE_MS = 50;

/** Git LFS's batch API and its basic transfers. */
export class ObjectApi {
  private readonly uploads = once(() => new LfsUploads(this.session.remote(this.header), this.isPushedStore));
  private readonly downloads = once(() => new LfsDownloads(this.session.remote(this.header)));
  /** The objects that Git LFS is asked for, because they were not found in its folder. */
  private readonly awaited = new Map<string, Content>();
  /** For each object that was offered, those of its batch. They are fetched together. */
  private readonly offered = new Map<string, Content[]>();
  /** Whether Git LFS follows the offers. A prune only asks. */
  private isFetching = false;
  private readBytes = 0;

  constructor(
    private readonly session: Session,
    private readonly header: Header,
    private readonly isPushedStore: boolean,
  ) {}

  async batch(request: IncomingMessage): Promise<object> {
    const { operation, objects, hash_algo: algorithm = 'sha256' } = await readBody(request);
    if ((operation !== 'upload' && operation !== 'download') || !isList(objects))
      throw misuse('a batch needs an operation and a list of objects');
    const parsed = objects.map((object) => (algorithm === 'sha256' ? toContent(object) : undefined));
    const valid = parsed.filter((content) => content !== undefined);
    const outcomes = new Map(
      zip(valid, await (operation === 'upload' ? this.startUploads(valid) : this.offer(valid))),
    );
    const { host = '', authorization } = request.headers;
    const answers = zip(objects, parsed).map(([object, content]) => {
      const { oid, size } = isRecord(object) ? object : {};
      if (!content) return { oid, size, error: algorithm === 'sha256' ? INVALID : OTHER_HASH };
      const outcome = outcomes.get(content);
      if (outcome instanceof Error)
        return {
          oid,
          size,
          error: { code: outcome instanceof Purged ? 410 : statusOf(outcome), message: inOneLine(outcome) },
        };
      const action = {
        href: `http://${host}/lfs/objects/${content.sha256}`,
        header: { Authorization: authorization },
      };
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
    if (error && !(error instanceof Purged)) throw error;
    return {};
  }

  async get(sha256: string, response: ServerResponse): Promise<void> {
    const batch = this.offered.get(sha256);
    if (batch && !this.downloads().find(sha256)) this.fetch(batch);
    const arrival = this.downloads().find(sha256);
    if (!arrival) throw notInBatch();
    const pieces = arrival.read();
    const first = await pieces.next().catch((error: unknown) => {
      this.downloads().release(arrival);
      throw error;
    });
    response.writeHead(200, { 'content-type': 'application/octet-stream', 'content-length': arrival.size });
    if (!first.done) response.write(first.value);
    await pipeline(pieces, response);
    await arrival.over;
    this.downloads().release(arrival);
  }

  private async startUploads(contents: Content[]): Promise<Outcome[]> {
    const uploads = this.uploads();
    await uploads.start(contents, { looksAhead: true });
    const late = setTimeout(UPLOAD_WAIT_MS, 'transfer' as const, { ref: false });
    return Promise.all(
      contents.map(async (content) => {
        const { sha256 } = content;
        const isHere = findLfsObject(this.session.git, sha256) !== undefined;
        const outcome = await Promise.race([uploads.outcome(sha256), ...(isHere ? [late] : [])]);
        // Purged content stops no push. The push guard names it.
        if (outcome instanceof Purged) return undefined;
        if (!(outcome instanceof Error)) return outcome;
        uploads.forget(sha256);
        if (isHere || !hasCode(outcome, 'not-found', 'corrupt')) return outcome;
        this.awaited.set(sha256, content);
        return 'transfer';
      }),
    );
  }

  /** Git LFS takes an offer for proof, and prunes its own copy by it. So only what the bucket has shown is offered. */
  private async offer(contents: Content[]): Promise<Outcome[]> {
    const errors = await this.downloads()
      .unavailable(contents)
      .catch((error: unknown) => new Map(contents.map((content) => [content, toError(error)])));
    const batch = contents.filter((content) => !errors.has(content));
    for (const { sha256 } of batch) this.offered.set(sha256, batch);
    if (this.isFetching) this.fetch(batch);
    return contents.map((content) => errors.get(content) ?? 'transfer');
  }

  private fetch(batch: Content[]): void {
    this.isFetching = true;
    // A second request for one of them fetches that one alone.
    for (const content of batch) this.offered.set(content.sha256, [content]);
    this.downloads().start(batch);
  }

  private async putBody(content: Content, request: IncomingMessage): Promise<object> {
    const file = new Partials(join(lfsFolder(this.session.git), 'tmp', 's3lfs')).fileFor(content.sha256);
    try {
      await pipeline(request, createWriteStream(file));
      await this.uploads().start([{ ...content, file }]);
      const error = await this.uploads().outcome(content.sha256);
      if (error && !(error instanceof Purged)) throw error;
      this.awaited.delete(content.sha256);
      return {};
    } catch (error) {
      this.uploads().forget(content.sha256);
      throw error;
    } finally {
      remove(file);
    }
  }
}

/** Undefined when the bucket has the object. */
type Outcome = S3lfsError | 'transfer' | undefined;

const INVALID = { code: 422, message: 's3lfs: an object needs a SHA-256 and a size' };
const OTHER_HASH = { code: 409, message: 's3lfs: objects are named by SHA-256 alone' };

function toContent(object: unknown): Content | undefined {
  const { oid, size } = isRecord(object) ? object : {};
  const isValid = isSha256(oid) && typeof size === 'number' && Number.isSafeInteger(size) && size >= 0;
  return isValid ? { sha256: oid, size } : undefined;
}

function notInBatch(): S3lfsError {
  return new S3lfsError('not-found', 'no batch has named this object');
}
