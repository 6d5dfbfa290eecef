import { basename, join } from 'node:path';
import { OwnClaims } from '../../local/own-claims.js';
import type { Header } from '../../manifest/header.js';
import { putClaim } from '../../store/claims.js';
import { randomId } from '../../support/hash.js';
import { tidy } from '../copies/retention.js';
import type { Session } from '../session/session.js';
import { ownerOf } from './lock-owners.js';
import { cloneId, identify } from './sign.js';

function ownClaims(session: Session, header: Header): OwnClaims {
  return new OwnClaims(join(session.openBucket(header).folder, 'claims'));
}

/** Has every cleanup keep this content until it sees a pushed commit name it, or until the claim is withdrawn. */
export async function claim(
  session: Session,
  header: Header,
  hashes: string[],
  withdraws: string[] = [],
): Promise<void> {
  if (hashes.length + withdraws.length === 0) return;
  const { git } = session;
  const [id, own] = [randomId(), ownClaims(session, header)];
  const owner = `${ownerOf(git).name ?? 'someone'} in ${basename(git.root)}`;
  const repository = (await identify(session)).id;
  if (hashes.length > 0) own.add(id, hashes);
  await putClaim(session.openBucket(header).bucket, {
    id,
    clone: cloneId(session),
    repository,
    owner,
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
  await claim(
    session,
    header,
    [],
    spent.map(([id]) => id),
  ).catch(() => undefined);
}
