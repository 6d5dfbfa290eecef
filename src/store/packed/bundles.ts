import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Bucket, unlessAbsent } from '../../bucket/bucket.js';
import { forEachLimited, once } from '../../support/async.js';
import { getOrSet, isList, isRecord } from '../../support/collections.js';
import { hasCode, ifPossible, type S3lfsError, toError } from '../../support/errors.js';
import { writeAtomically } from '../../support/files.js';
import { isId, randomId } from '../../support/hash.js';
import { parseJson } from '../../support/text.js';
import { MiB } from '../../support/units.js';
import { BUNDLES, TRASH } from '../format/format-2.js';
import { decodeRecipes, encodeRecipes, MAX_RECIPE_BYTES, type Recipe } from './recipe.js';

export const MAX_BUNDLE_RECIPES = 10_000;

const HINT = 'bundles.json';
const MAX_HINT_BYTES = 16 * MiB;
const MAX_HINT_ROUNDS = 5;
const PARALLEL_FETCHES = 8;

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
  private readonly listed = once(() => this.list(BUNDLES));
  private readonly hinted = once(() => this.readHint());
  /** For each bundle that was listed, what differs once it has been written again. */
  private readonly marks = new Map<string, string>();
  /** A file's neighbours are mostly in its own bundle. */
  private lastUseful?: string;

  constructor(
    private readonly bucket: Bucket,
    private readonly cacheFolder: string,
  ) {}

  /** Writers use bundles only when they may list. */
  async canList(): Promise<boolean> {
    return (await this.listed()) !== undefined;
  }

  async find(wanted: Set<string>, trust: Trust): Promise<Candidates> {
    if (wanted.size === 0) return new Map();
    const ids = (await this.listed()) ?? (trust === 'listed' ? [] : (await this.hinted()).bundles);
    const isFirst = (id: string) => Number(trust === 'any' && id === this.lastUseful);
    return this.search(
      ids.toSorted((a, b) => isFirst(b) - isFirst(a)),
      wanted,
      [BUNDLES],
      trust,
    );
  }

  /** For readers alone: looks afresh and in the trash too, since a cleanup may have moved bundles meanwhile. */
  async findAnywhere(wanted: Set<string>): Promise<Candidates> {
    if (wanted.size === 0) return new Map();
    const { bundles, trash } = (await this.listBoth()) ?? (await this.readHint());
    const ids = [...bundles, ...trash, ...((await this.listed()) ? ((await this.list(BUNDLES)) ?? []) : [])];
    return this.search([...new Set(ids)], wanted, [BUNDLES, TRASH + BUNDLES], 'listed');
  }

  async add(recipes: Recipe[]): Promise<void> {
    const id = randomId();
    const body = encodeRecipes(recipes);
    await this.bucket.put(BUNDLES + id, body);
    await this.repairHint({ withTrash: false });
    this.keep(id, body);
  }

  /**
   * Rewrites the hint until it agrees with the bucket. Of racing writers, the last to write sees the others' too.
   * Only those who change the trash need to list it.
   */
  async repairHint({ withTrash = true } = {}): Promise<void> {
    for (let round = 0; round < MAX_HINT_ROUNDS; round++) {
      const [bundles, hinted] = await Promise.all([this.list(BUNDLES), this.readHint()]);
      if (!bundles) return;
      const listed = new Set(bundles);
      const trash = withTrash
        ? ((await this.list(TRASH + BUNDLES)) ?? [])
        : [...hinted.trash, ...hinted.bundles.filter((id) => !listed.has(id))];
      const text = JSON.stringify({ bundles, trash });
      if (text === JSON.stringify(hinted)) return;
      await this.bucket.put(HINT, Buffer.from(`${text}\n`));
    }
  }

  /** With `any` trust, it stops once each content has a recipe. */
  private async search(
    ids: string[],
    wanted: Set<string>,
    folders: string[],
    trust: Trust,
  ): Promise<Candidates> {
    const found: Candidates = new Map();
    const cached = new Set(ifPossible(() => readdirSync(this.cacheFolder)));
    const searchOne = async (id: string) => {
      if (trust === 'any' && found.size === wanted.size) return;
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
    for (const group of [ids.filter((id) => cached.has(id)), ids.filter((id) => !cached.has(id))])
      await forEachLimited(
        group,
        trust === 'any' && cached.has(group[0] ?? '') ? 1 : PARALLEL_FETCHES,
        searchOne,
      );
    return found;
  }

  private async read(id: string, wanted: Set<string>, folders: string[], trust: Trust): Promise<Recipe[]> {
    const decode = (body: Uint8Array) => decodeRecipes(BUNDLES + id, body, (sha256) => wanted.has(sha256));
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
    const body = await this.bucket.getFirst(
      folders.map((folder) => folder + id),
      MAX_RECIPE_BYTES,
    );
    const recipes = decode(body);
    this.keep(id, body);
    return recipes;
  }

  private keep(id: string, body: Uint8Array): void {
    try {
      writeAtomically(join(this.cacheFolder, id), body);
      writeAtomically(join(this.cacheFolder, `${id}.mark`), this.marks.get(id) ?? '');
    } catch {
      // Without the copy, the bundle is fetched again.
    }
  }

  private async list(folder: string): Promise<string[] | undefined> {
    const objects = (await this.bucket.list(folder))?.filter(({ key }) => isId(key.slice(folder.length)));
    for (const { key, size, etag, modified } of objects ?? [])
      this.marks.set(key.slice(folder.length), `${size} ${etag ?? modified.toISOString()}`);
    return objects?.map(({ key }) => key.slice(folder.length)).sort();
  }

  /** In this order, a bundle that is being moved to the trash is seen at least once. */
  private async listBoth(): Promise<Hint | undefined> {
    const bundles = await this.list(BUNDLES);
    return bundles && { bundles, trash: (await this.list(TRASH + BUNDLES)) ?? [] };
  }

  private async readHint(): Promise<Hint> {
    const body = await unlessAbsent(this.bucket.get(HINT, MAX_HINT_BYTES));
    const hint = body && parseJson(Buffer.from(body).toString());
    const ids = (name: string) => (isRecord(hint) && isList(hint[name]) ? hint[name].filter(isId) : []);
    return { bundles: ids('bundles'), trash: ids('trash') };
  }
}

interface Hint {
  bundles: string[];
  trash: string[];
}
