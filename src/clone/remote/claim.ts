import { hostname } from 'node:os';
import { basename, join } from 'node:path';
import { OwnClaims } from '../../local/own-claims.js';
import { randomId, sha256Of } from '../../support/hash.js';
import { trimLocalCopies } from '../copies/retention.js';
import { RemoteStore } from '../session/remote-store.js';
import type { WorkTree } from '../session/work-tree.js';
import { ownerOf } from './lock-owners.js';
import { cloneId, identify } from './marker.js';

/** A clone's claims are filed by the clone's place, since a copy of its folder must not give up the original's. */
export function ownClaims(remote: RemoteStore): OwnClaims {
  const place = sha256Of(`${hostname()} ${remote.workTree.git.commonDir}`).slice(0, 16);
  return new OwnClaims(join(remote.file('claims'), place));
}

/** What a claim says of the history that it was made in. */
export async function findOrigin(workTree: WorkTree): Promise<{ repository: string; after: string }> {
  const [{ id }, date] = await Promise.all([
    identify(workTree),
    workTree.git.run(['log', '-1', '--no-show-signature', '--format=%aI', '--ignore-missing', 'HEAD', '--']),
  ]);
  return { repository: id, after: date.trim() || new Date(0).toISOString() };
}

/** Has every cleanup keep this content until it sees a pushed commit name it, or until the claim is withdrawn. */
export async function claim(
  remote: RemoteStore,
  hashes: string[],
  { withdraws = [], origin }: { withdraws?: string[]; origin?: ReturnType<typeof findOrigin> } = {},
): Promise<void> {
  if (hashes.length + withdraws.length === 0) return;
  const { workTree } = remote;
  const { git } = workTree;
  const [id, own] = [randomId(), ownClaims(remote)];
  const owner = `${ownerOf(git).name ?? 'someone'} in ${basename(git.root)}`;
  const { repository, after } = await (origin ?? findOrigin(workTree));
  if (hashes.length > 0) own.add(id, hashes);
  const clone = cloneId(workTree);
  await remote.store().claims.put({ id, clone, repository, owner, after, hashes, withdraws });
  for (const earlier of withdraws) own.forget(earlier);
}

/** Lets go of the copies and the claims that unpushed work no longer needs. */
export async function releaseSpent(remote: RemoteStore): Promise<void> {
  const claims = [...ownClaims(remote).list()];
  const { snapshots } = remote.workTree;
  if (claims.length + snapshots.list().size + snapshots.kept.list().size === 0) return;
  const unpublished = await trimLocalCopies(remote.workTree);
  const spent = claims.filter(
    ([, hashes]) => unpublished && !hashes.some((sha256) => unpublished.has(sha256)),
  );
  // If this fails, the next push tries again.
  await claim(remote, [], { withdraws: spent.map(([id]) => id) }).catch(() => undefined);
}
