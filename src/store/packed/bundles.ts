import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { forEachLimited, once } from '../../support/async.js';
import { getOrSet, isList } from '../../support/collections.js';
import { hasCode, ifPossible, type S3lfsError, toError } from '../../support/errors.js';
import { writeAtomically } from '../../support/files.js';
import { isId, randomId } from '../../support/hash.js';
import { MiB } from '../../support/units.js';
import type { StoreContext } from '../context.js';
import { Records } from '../records/records.js';
import { MAX_RECIPE_BYTES, type Recipe } from './recipe.js';

export const MAX_BUNDLE_RECIPES = 10_000;

const MAX_LIST_ROUNDS = 5;
const PARALLEL_FETCHES = 8;
/** Each takes about 500 bytes of memory. */
const MAX_INDEXED = 400_000;

/**
 * When this clone's copy of a bundle may stand in for it. Readers check every byte that a recipe leads to, and take
 * `any`. Writers take one that is `listed` just as it was when it was fetched. A check takes `none`.
 */
export type Trust = 'any' | 'listed' | 'none';

/** Every recipe that was found for a content, in the order in which to try them. */
export type Candidates = Map<string, Recipe[]>;

/** The bundles of a bucket. They never change, so each is fetched once and kept in `cacheFolder`. */
export class Bundles {
  /** Why a bundle could not be read, which may be why a recipe was not found. */
  problem?: S3lfsError;
  private readonly listed = once(() => this.list());
  private readonly recorded = once(() => this.readList());
  /** Names the bundles for readers who may not list the bucket. */
  private readonly lists: Records;
  /** For each bundle that was listed, what differs once it has been written again. */
  private readonly marks = new Map<string, string>();
  /** A file's neighbours are mostly in its own bundle. */
  private lastUseful?: string;
  private firstLookUp?: Promise<Candidates>;
  private index?: Promise<Candidates>;

  constructor(
    private readonly context: StoreContext,
    private readonly cacheFolder: string,
  ) {
    this.lists = new Records(context, 'bundle-list', 16 * MiB);
  }

  /** Writers use bundles only when they may list. */
  async canList(): Promise<boolean> {
    return (await this.listed()) !== undefined;
  }

  async find(wanted: Set<string>, trust: Trust): Promise<Candidates> {
    if (wanted.size === 0) return new Map();
    const ids = (await this.listed()) ?? (trust === 'listed' ? [] : (await this.recorded()).bundles);
    const isFirst = (id: string) => Number(trust === 'any' && id === this.lastUseful);
    const ordered = ids.toSorted((a, b) => isFirst(b) - isFirst(a));
    return this.search(ordered, wanted, [''], trust);
  }

  /** `find`, for a reader. From the second call on, it answers from memory, at a cost that does not grow with the bucket. */
  async lookUp(wanted: Set<string>): Promise<Candidates> {
    if (wanted.size === 0) return new Map();
    if (!this.firstLookUp) return (this.firstLookUp = this.find(wanted, 'any'));
    await this.firstLookUp;
    const index = await (this.index ??= this.readAll());
    const found = new Map(
      [...wanted].flatMap((sha256) => (index.has(sha256) ? [[sha256, index.get(sha256) ?? []]] : [])),
    );
    return found.size < wanted.size && index.size >= MAX_INDEXED ? this.find(wanted, 'any') : found;
  }

  /** For readers alone: looks afresh and in the trash too, since a cleanup may have moved bundles meanwhile. */
  async findAnywhere(wanted: Set<string>): Promise<Candidates> {
    if (wanted.size === 0) return new Map();
    const { bundles, trash } = (await this.listBoth()) ?? (await this.readList());
    const ids = [...bundles, ...trash, ...((await this.listed()) ? ((await this.list()) ?? []) : [])];
    return this.search([...new Set(ids)], wanted, ['', this.context.format.trash], 'listed');
  }

  async add(recipes: Recipe[]): Promise<void> {
    const { bucket, format } = this.context;
    const [id, body] = [randomId(), format.encodeRecipes(recipes)];
    await bucket.put(format.keyOf('bundle', id), body);
    await this.updateList({ withTrash: false });
    this.keep(id, body);
  }

  /** In the trash, recipes guard their packs for a grace period, and writers do not see them. */
  async addToTrash(recipes: Recipe[]): Promise<void> {
    const { bucket, format } = this.context;
    await bucket.put(format.trash + format.keyOf('bundle', randomId()), format.encodeRecipes(recipes));
  }

  /**
   * Rewrites the list of bundles until it agrees with the bucket. Of racing writers, the last to write sees the others'
   * too. Only those who change the trash need to list it.
   */
  async updateList({ withTrash = true } = {}): Promise<void> {
    for (let round = 0; round < MAX_LIST_ROUNDS; round++) {
      const [bundles, recorded] = await Promise.all([this.list(), this.readList()]);
      if (!bundles) return;
      const listed = new Set(bundles);
      const trash = withTrash
        ? ((await this.list(this.context.format.trash)) ?? [])
        : [...recorded.trash, ...recorded.bundles.filter((id) => !listed.has(id))];
      if (JSON.stringify({ bundles, trash }) === JSON.stringify(recorded)) return;
      await this.lists.put('', { bundles, trash });
    }
  }

  private async readAll(): Promise<Candidates> {
    const ids = (await this.listed()) ?? (await this.recorded()).bundles;
    return this.search(ids, { size: MAX_INDEXED, has: () => true }, [''], 'any');
  }

  /** With `any` trust, it stops once each content has a recipe. */
  private async search(ids: string[], wanted: Wanted, folders: string[], trust: Trust): Promise<Candidates> {
    const found: Candidates = new Map();
    const cached = new Set(ifPossible(() => readdirSync(this.cacheFolder)));
    const searchOne = async (id: string) => {
      if (trust === 'any' && found.size >= wanted.size) return;
      try {
        for (const recipe of await this.read(id, wanted, folders, trust)) {
          getOrSet(found, recipe.sha256, () => []).push(recipe);
          this.lastUseful = id;
        }
      } catch (error) {
        if (!hasCode(error, 'corrupt', 'not-found', 'denied', 'transient')) throw error;
        if (error.code !== 'not-found') this.problem = toError(error);
      }
    };
    const [local, remote] = [ids.filter((id) => cached.has(id)), ids.filter((id) => !cached.has(id))];
    await forEachLimited(local, trust === 'any' ? 1 : PARALLEL_FETCHES, searchOne);
    await forEachLimited(remote, PARALLEL_FETCHES, searchOne);
    return found;
  }

  private async read(id: string, wanted: Wanted, folders: string[], trust: Trust): Promise<Recipe[]> {
    const { bucket, format } = this.context;
    const key = format.keyOf('bundle', id);
    const decode = (body: Uint8Array) => format.decodeRecipes(key, body, (sha256) => wanted.has(sha256));
    const file = join(this.cacheFolder, id);
    try {
      const isAsListed = () =>
        this.marks.has(id) && ifPossible(() => readFileSync(`${file}.mark`, 'utf8')) === this.marks.get(id);
      const cached =
        (trust === 'any' || (trust === 'listed' && isAsListed())) && ifPossible(() => readFileSync(file));
      if (cached) return decode(cached);
    } catch {
      // A damaged copy is replaced below.
    }
    const keys = folders.map((folder) => folder + key);
    const body = await bucket.getFirst(keys, MAX_RECIPE_BYTES);
    await format.unlock?.(body);
    const recipes = decode(body);
    this.keep(id, body);
    return recipes;
  }

  private keep(id: string, body: Uint8Array): void {
    // Without the copy, the bundle is fetched again.
    ifPossible(() => {
      writeAtomically(join(this.cacheFolder, id), body);
      writeAtomically(join(this.cacheFolder, `${id}.mark`), this.marks.get(id) ?? '');
    });
  }

  private async list(folder = ''): Promise<string[] | undefined> {
    const { bucket, format } = this.context;
    const objects = await bucket.list(folder + format.keyOf('bundle', ''));
    const ids = objects?.flatMap(({ key, size, etag, modified }) => {
      const id = format.parseKey(key.slice(folder.length))?.name;
      if (id) this.marks.set(id, `${size} ${etag ?? modified.toISOString()}`);
      return id ?? [];
    });
    return ids?.sort();
  }

  /** In this order, a bundle that is being moved to the trash is seen at least once. */
  private async listBoth(): Promise<BundleList | undefined> {
    const bundles = await this.list();
    return bundles && { bundles, trash: (await this.list(this.context.format.trash)) ?? [] };
  }

  private async readList(): Promise<BundleList> {
    const fields = (await this.lists.get('')) ?? {};
    const ids = (name: string) => (isList(fields[name]) ? fields[name].filter(isId) : []);
    return { bundles: ids('bundles'), trash: ids('trash') };
  }
}

type Wanted = Pick<Set<string>, 'size' | 'has'>;

interface BundleList {
  bundles: string[];
  trash: string[];
}
