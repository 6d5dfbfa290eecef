import { gunzipSync, gzipSync } from 'node:zlib';
import type { Bucket } from '../../bucket/bucket.js';
import { forEachLimited } from '../../support/async.js';
import { isList, isRecord } from '../../support/collections.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import { isId, isSha256 } from '../../support/hash.js';
import { parseJson } from '../../support/text.js';
import { MiB } from '../../support/units.js';

/** Content that a clone has uploaded, and that perhaps no pushed commit names yet. A cleanup keeps it. */
export interface Claim {
  id: string;
  clone: string;
  /** The id of its repository's signature. */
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

const FOLDER = 'repositories/claims/';
const MAX_BYTES = 64 * MiB;
const PARALLEL_READS = 16;

export async function putClaim(bucket: Bucket, claim: Claim): Promise<void> {
  const { id, clone, repository, owner, after, hashes, withdraws } = claim;
  const fields = { clone, repository, owner, after, hashes, withdraws };
  await bucket.put(FOLDER + id, gzipSync(`${JSON.stringify(fields)}\n`));
}

export function deleteClaims(bucket: Bucket, claims: Claim[]): Promise<void> {
  return bucket.deleteOrFail(claims.map(({ id }) => FOLDER + id));
}

/** Every claim. Those of `known` are not read again, since a claim never changes. One that makes no sense claims nothing. */
export async function listClaims(bucket: Bucket, known: StoredClaim[] = []): Promise<StoredClaim[]> {
  const claims = new Map(known.map((claim) => [FOLDER + claim.id, claim]));
  for await (const { objects } of bucket.pages(FOLDER)) {
    const unread = objects.filter(({ key }) => isId(key.slice(FOLDER.length)) && !claims.has(key));
    await forEachLimited(unread, PARALLEL_READS, async ({ key, modified }) => {
      const fields = await read(bucket, key);
      const text = (name: string) => (typeof fields[name] === 'string' ? fields[name] : '');
      const list = (name: string) => (isList(fields[name]) ? fields[name] : []);
      claims.set(key, {
        id: key.slice(FOLDER.length),
        clone: text('clone'),
        repository: text('repository'),
        owner: text('owner'),
        after: text('after'),
        hashes: list('hashes').filter(isSha256),
        withdraws: list('withdraws').filter(isId),
        made: modified,
      });
    });
  }
  return [...claims.values()];
}

async function read(bucket: Bucket, key: string): Promise<Record<string, unknown>> {
  try {
    const body = await bucket.get(key, MAX_BYTES);
    const fields = parseJson(gunzipSync(body, { maxOutputLength: MAX_BYTES }).toString());
    return isRecord(fields) ? fields : {};
  } catch (error) {
    if (error instanceof S3lfsError && !hasCode(error, 'not-found', 'corrupt')) throw error;
    return {};
  }
}
