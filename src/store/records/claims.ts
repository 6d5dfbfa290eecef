import { idsOf, isList, textIn } from '../../support/collections.js';
import { isId, isSha256 } from '../../support/hash.js';
import { MiB } from '../../support/units.js';
import type { StoreContext } from '../context.js';
import { Records } from './records.js';

/** Content that a clone has uploaded, and that perhaps no pushed commit names yet. A cleanup keeps it. */
export interface Claim {
  id: string;
  clone: string;
  /** The id of its repository's marker. */
  repository: string;
  /** For people. */
  owner: string;
  /** The author date of the clone's HEAD. An older commit that names the content is not the one that it waits for. */
  after: string;
  hashes: string[];
  /** The clone's earlier claims that it no longer needs. Writers may not be allowed to delete. */
  withdraws: string[];
}

export type StoredClaim = Claim & { made: Date };

export class Claims {
  private readonly records: Records;

  constructor(context: StoreContext) {
    this.records = new Records(context, 'claim', 64 * MiB);
  }

  put({ id, clone, repository, owner, after, hashes, withdraws }: Claim): Promise<void> {
    return this.records.put(id, { clone, repository, owner, after, hashes, withdraws });
  }

  delete(claims: Claim[]): Promise<void> {
    return this.records.delete(idsOf(claims));
  }

  /** Every claim. Those of `known` are not read again, since a claim never changes. One that makes no sense claims nothing. */
  async list(known: StoredClaim[] = []): Promise<StoredClaim[]> {
    await this.records.unlock();
    const claims = new Map(known.map((claim) => [this.records.keyOf(claim.id), claim]));
    await this.records.forEach(async ({ key, modified }) => {
      const record = claims.has(key) ? undefined : await this.records.read(key);
      if (!record) return;
      const { name: id, fields } = record;
      const list = (name: string) => (isList(fields[name]) ? fields[name] : []);
      claims.set(key, {
        id,
        clone: textIn(fields, 'clone'),
        repository: textIn(fields, 'repository'),
        owner: textIn(fields, 'owner'),
        after: textIn(fields, 'after'),
        hashes: list('hashes').filter(isSha256),
        withdraws: list('withdraws').filter(isId),
        made: modified,
      });
    });
    return [...claims.values()];
  }
}

/** Those of `claims` that no other has withdrawn. */
export function notWithdrawn<C extends Claim>(claims: C[]): C[] {
  const withdrawn = new Set(claims.flatMap(({ withdraws }) => withdraws));
  return claims.filter(({ id }) => !withdrawn.has(id));
}
