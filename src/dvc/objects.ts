import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Connector } from '../backend/connector.js';
import { Bucket, unlessAbsent } from '../bucket/bucket.js';
import { rangesOf } from '../bucket/ranges-of.js';
import { Requester } from '../bucket/requester.js';
import { BUFFER_SIZE } from '../engine/engine.js';
import { Scheduler } from '../engine/scheduler.js';
import { forEachLimited } from '../support/async.js';
import { ifPossible, toError } from '../support/errors.js';
import { withFile, writeAt } from '../support/files.js';
import { checkFile, type Checked } from './check.js';
import type { DvcPlace } from './config.js';
import { keyOf, type DvcObject } from './outputs.js';

const PARALLEL_READS = 4;
/** A page of a listing is worth about this many questions. */
const QUESTIONS_A_PAGE = 50;

/** A file on this disk that has been checked, or an object in a bucket, which has not. */
export type Found = ({ file: string } & Checked) | { bucket: Bucket; key: string; size: number };

/** `file` is where the work tree may have it. */
export type Wanted = DvcObject & { file?: string };

/** Finds DVC's objects in the work tree, the cache and the remotes. It only reads them. */
export class DvcObjects {
  /** By the object's key. */
  readonly found = new Map<string, Found>();
  private readonly damaged = new Set<string>();
  /** Why a remote could not be asked. */
  private readonly silent = new Map<DvcPlace, string>();

  constructor(
    private readonly scheduler: Scheduler,
    private readonly places: DvcPlace[],
    private readonly retries?: number,
  ) {}

  async find(wanted: Wanted[]): Promise<void> {
    const rest = () => wanted.filter((each) => !this.found.has(keyOf(each)));
    await this.findInWorkTree(rest().filter(({ isLegacy }) => !isLegacy));
    for (const { folder } of this.places)
      if (folder !== undefined)
        await this.findOnDisk(rest(), (object) => namesOf(object).map((name) => join(folder, name)));
    for (const place of this.places) {
      if (!place.bucket && place.folder === undefined)
        this.silent.set(place, 'is of a kind that s3lfs cannot read');
      if (place.bucket && rest().length > 0 && !this.silent.has(place))
        await this.findInBucket(place.bucket, rest()).catch((error: unknown) => {
          this.scheduler.signal.throwIfAborted();
          this.silent.set(place, `could not be read: ${toError(error).message}`);
        });
    }
    // To DVC 2, a text with other line ends has the same MD5, so its own copy comes first.
    await this.findInWorkTree(wanted.filter(({ isLegacy }) => isLegacy));
  }

  /** Gives a checked file, which is `scratch` for an object from a bucket, or undefined if that fails its MD5. */
  async fetch(object: DvcObject, scratch: string): Promise<(Checked & { file: string }) | undefined> {
    const found = this.found.get(keyOf(object));
    if (!found || 'file' in found) return found;
    writeFileSync(scratch, '');
    await forEachLimited(rangesOf(found.size, BUFFER_SIZE), PARALLEL_READS, ({ start, length }) =>
      this.scheduler.buffers.use(async (buffer) => {
        await found.bucket.getRange(found.key, start, buffer.subarray(0, length));
        withFile(scratch, 'r+', (descriptor) => writeAt(descriptor, buffer.subarray(0, length), start));
      }),
    );
    const checked = await checkFile(scratch, object);
    if (!checked) this.damaged.add(keyOf(object));
    return checked && { ...checked, file: scratch };
  }

  whyMissing(object: DvcObject): { reason: string; fix: string } {
    if (this.damaged.has(keyOf(object)))
      return { reason: "DVC's copy does not match its MD5", fix: "put a good copy in DVC's cache" };
    const unasked = [...this.silent].filter(([{ name }]) => (object.remote ?? name) === name);
    const others = unasked.map(
      ([{ name = '', url }, reason]) => `the remote ${name} (${url.replace(/\/\/[^/@]*@/, '//')}) ${reason}`,
    );
    const what = object.md5.endsWith('.dir') ? "the list of the folder's files" : 'it';
    return {
      reason: [`${what} is not in the work tree, DVC's cache or a remote`, ...others].join(', and '),
      fix: unasked.some(([{ bucket }]) => bucket)
        ? 'run this again when that remote can be read'
        : 'get it with `dvc fetch --all-commits`',
    };
  }

  /** A file there stands in for an object in a bucket, if it has the same size. */
  private async findInWorkTree(wanted: Wanted[]): Promise<void> {
    await forEachLimited(wanted, PARALLEL_READS, async (object) => {
      this.scheduler.signal.throwIfAborted();
      const [{ file }, known] = [object, this.found.get(keyOf(object))];
      if (file === undefined || (known && 'file' in known) || !isFile(file)) return;
      const checked = await checkFile(file, object).catch(() => undefined);
      if (checked && checked.size === (known ?? checked).size)
        this.found.set(keyOf(object), { ...checked, file });
    });
  }

  private async findOnDisk(wanted: Wanted[], filesOf: (object: Wanted) => string[]): Promise<void> {
    await forEachLimited(wanted, PARALLEL_READS, async (object) => {
      this.scheduler.signal.throwIfAborted();
      for (const file of filesOf(object)) {
        if (this.found.has(keyOf(object)) || !isFile(file)) continue;
        const checked = await checkFile(file, object).catch(() => undefined);
        if (checked) this.found.set(keyOf(object), { ...checked, file });
        else this.damaged.add(keyOf(object));
      }
    });
  }

  private async findInBucket(
    { location, prefix }: NonNullable<DvcPlace['bucket']>,
    wanted: DvcObject[],
  ): Promise<void> {
    // A remote that is gone must not stop the rest.
    const apart = new Scheduler(this.scheduler.engine);
    this.scheduler.signal.addEventListener('abort', () => apart.stop(toError(this.scheduler.signal.reason)));
    const bucket = new Bucket(
      new Requester(apart, { connector: new Connector(location), retries: this.retries }),
      { prefix },
    );
    const listed = await bucket.list('', Math.ceil(wanted.length / QUESTIONS_A_PAGE));
    const sizes = listed && new Map(listed.map(({ key, size }) => [key, size]));
    await forEachLimited(wanted, apart.workers, async (object) => {
      for (const key of namesOf(object)) {
        const size = sizes ? sizes.get(key) : await unlessAbsent(bucket.size(key));
        if (size !== undefined) return void this.found.set(keyOf(object), { bucket, key, size });
      }
    });
  }
}

function isFile(file: string): boolean {
  return ifPossible(() => statSync(file).isFile()) === true;
}

/** `dvc cache migrate` moves objects to the newer folder, and leaves their pointers as they are. */
function namesOf({ md5, isLegacy }: DvcObject): string[] {
  const name = `${md5.slice(0, 2)}/${md5.slice(2)}`;
  return isLegacy ? [name, `files/md5/${name}`] : [`files/md5/${name}`, name];
}
