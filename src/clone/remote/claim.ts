import { hostname } from 'node:os';
import { basename, join } from 'node:path';
import { OwnClaims } from '../../local/own-claims.js';
import type { Header } from '../../manifest/header.js';
import { putClaim } from '../../store/records/claims.js';
import { randomId, sha256Of } from '../../support/hash.js';
import { tidy } from '../copies/retention.js';
import type { Session } from '../session/session.js';
import { ownerOf } from './lock-owners.js';
import { cloneId, identify } from './sign.js';

/** They are filed by the clone's place, since a copy of its folder must not give up the original's. */
export function ownClaims(session: Session, header: Header): OwnClaims {
  const place = sha256Of(`${hostname()} ${session.git.commonDir}`).slice(0, 16);
  return new OwnClaims(join(session.openBucket(header).folder, 'claims', place));
}

/** What a claim says of the history that it was made in. */
export async function findOrigin(session: Session): Promise<{ repository: string; after: string }> {
  const [{ id }, date] = await Promise.all([
    identify(session),
    session.git.run(['log', '-1', '--no-show-signature', '--format=%aI', '--ignore-missing', 'HEAD', '--']),
  ]);
  return { repository: id, after: date.trim() || new Date(0).toISOString() };
}

/** Has every cleanup keep this content until it sees a pushed commit name it, or until the claim is withdrawn. */
export async function claim(
  session: Session,
  header: Header,
  hashes: string[],
  { withdraws = [], origin }: { withdraws?: string[]; origin?: ReturnType<typeof findOrigin> } = {},
): Promise<void> {
  if (hashes.length + withdraws.length === 0) return;
  const { git } = session;
  const [id, own] = [randomId(), ownClaims(session, header)];
  const owner = `${ownerOf(git).name ?? 'someone'} in ${basename(git.root)}`;
  const { repository, after } = await (origin ?? findOrigin(session));
  if (hashes.length > 0) own.add(id, hashes);
  await putClaim(session.openBucket(header).bucket, {
    id,
    clone: cloneId(session),
    repository,
    owner,
    after,
    hashes,
    withdraws,
  });
  for (const earlier of withdraws) own.forget(earlier);
}

/** Lets go of the copies and the claims that unpushed work no longer needs. */
export async function releaseSpent(session: Session, header: Header): Promise<void> {
  const claims = [...ownClaims(session, header).list()];
  const { snapshots } = session;
  if (claims.length + snapshots.list().size + snapshots.kept.list().size === 0) return;
  const unpublished = await tidy(session);
  const spent = claims.filter(
    ([, hashes]) => unpublished && !hashes.some((sha256) => unpublished.has(sha256)),
  );
  // If this fails, the next push tries again.
  await claim(session, header, [], { withdraws: spent.map(([id]) => id) }).catch(() => undefined);
}
