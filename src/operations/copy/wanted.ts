import { Needs } from '../../clone/history/needs.js';
import { namedCommits } from '../../clone/history/versions.js';
import { identify } from '../../clone/remote/marker.js';
import { RemoteStore } from '../../clone/session/remote-store.js';
import { Session } from '../../clone/session/session.js';
import { keepsLfsFiles } from '../../clone/settings/lfs-agent.js';
import { pointersInCommits } from '../../git/lfs/pointers.js';
import { fetchAllHistory, openWorkTrees } from '../../git/whole-history.js';
import type { Header } from '../../manifest/header.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { entriesInIndex } from '../../manifest/stored-files.js';
import { contentOf, notWithdrawn, type Claim, type Content } from '../../store/index.js';
import { distinct, hashesOf, idsOf } from '../../support/collections.js';
import { S3lfsError, toError } from '../../support/errors.js';

export type Wanted = Content & { path: string };

/** What to copy, and the stores that the commits which name it name. */
export interface History {
  wanted: Wanted[];
  headers: Header[];
  /** Why that may not be all. */
  gaps: S3lfsError[];
}

/** All that any branch, tag, stash or work tree names, and every earlier version, Git LFS's too. */
export async function readHistory(session: Session, header: Header): Promise<History> {
  const { git } = session;
  const unseen = await fetchAllHistory(git).then(() => [], toError);
  await session.restartIfStoreMoved();
  const needs = new Needs();
  const { tips, commits } = await namedCommits(git);
  await needs.addCommits(git, tips);
  for (const tree of await openWorkTrees(git, 'allowed')) {
    needs.addManifest(await findManifest(tree));
    for (const [path, entry] of await entriesInIndex(tree)) needs.add(header, { path, entry });
  }
  const ids = (await keepsLfsFiles(git)) ? idsOf(commits) : [];
  for (const entry of await pointersInCommits(git, ids)) needs.add(header, { path: entry.path, entry });

  const all = needs.all().map(({ path, entry, twins }) => ({ ...contentOf(path, entry, twins), path }));
  return {
    wanted: distinct(all, ({ sha256, path, plain }) => (plain ? sha256 + path : sha256)),
    headers: needs.byStore().map((store) => store.header),
    gaps: [unseen, needs.problems].flat(),
  };
}

/** What teammates have uploaded and not yet pushed a commit of, which their clones may no longer have. */
export async function findClaimed(
  source: RemoteStore,
  named: Wanted[],
): Promise<{ claims: Claim[]; wanted: Wanted[] }> {
  const store = source.store();
  const { root } = await identify(source.workTree);
  const otherRepositories = new Set(
    (await store.markers.list()).flatMap((each) => (root && each.root && each.root !== root ? each.id : [])),
  );
  const known = new Set(hashesOf(named));
  const claims = notWithdrawn(await store.claims.list()).filter(
    ({ repository }) => !otherRepositories.has(repository),
  );
  const hashes = [...new Set(claims.flatMap((claim) => claim.hashes))].filter((sha256) => !known.has(sha256));
  const found = await store.find(hashes);
  return { claims, wanted: found.map((each) => ({ ...each, path: each.plain?.[0] ?? each.sha256 })) };
}
