import { Needs } from '../../clone/history/needs.js';
import { namedCommits } from '../../clone/history/versions.js';
import { keepsLfsFiles } from '../../clone/reading/tree.js';
import { identify } from '../../clone/remote/sign.js';
import { Session } from '../../clone/session/session.js';
import { pointersInCommits } from '../../git/lfs/pointers.js';
import { openWorkTrees, seeEverything } from '../../git/whole-history.js';
import type { Header } from '../../manifest/header.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { entriesInIndex } from '../../manifest/stored-files.js';
import type { Content } from '../../store/content.js';
import { contentOf } from '../../store/content.js';
import { assetKey } from '../../store/format/format-2.js';
import type { PackedContext } from '../../store/packed/context.js';
import type { Claim } from '../../store/records/claims.js';
import { listClaims } from '../../store/records/claims.js';
import { listMarkers } from '../../store/records/markers.js';
import { forEachLimited } from '../../support/async.js';
import { getOrSet } from '../../support/collections.js';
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
  const unseen = await seeEverything(git).then(() => [], toError);
  await session.noticeMoves();
  const needs = new Needs();
  const { tips, commits } = await namedCommits(git);
  await needs.addCommits(git, tips);
  for (const tree of await openWorkTrees(git, 'allowed')) {
    needs.addManifest(await findManifest(tree));
    for (const [path, entry] of await entriesInIndex(tree)) needs.add(header, { path, entry });
  }
  const ids = (await keepsLfsFiles(git)) ? commits.map(({ id }) => id) : [];
  for (const { path, sha256, size } of await pointersInCommits(git, ids))
    needs.add(header, { path, entry: { sha256, size, executable: false } });

  const wanted = new Map<string, Wanted>();
  for (const { path, entry, twins } of needs.all()) {
    const content = contentOf(path, entry, twins);
    getOrSet(wanted, content.plain ? assetKey(entry.sha256, path) : entry.sha256, () => ({
      ...content,
      path,
    }));
  }
  return {
    wanted: [...wanted.values()],
    headers: needs.byStore().map((store) => store.header),
    gaps: [unseen, needs.problems].flat(),
  };
}

/** What teammates have uploaded and not yet pushed a commit of, which their clones may no longer have. */
export async function findClaimed(
  session: Session,
  from: PackedContext,
  named: Wanted[],
): Promise<{ claims: Claim[]; wanted: Wanted[] }> {
  const { root } = await identify(session);
  const strangers = new Set(
    (await listMarkers(from.bucket)).flatMap((each) =>
      root && each.root && each.root !== root ? each.id : [],
    ),
  );
  const all = await listClaims(from.bucket);
  const withdrawn = new Set(all.flatMap(({ withdraws }) => withdraws));
  const known = new Set(named.map(({ sha256 }) => sha256));
  const claims = all.filter(({ id, repository }) => !withdrawn.has(id) && !strangers.has(repository));
  const hashes = [...new Set(claims.flatMap((claim) => claim.hashes))].filter((sha256) => !known.has(sha256));

  const recipes = await from.catalog.findAnywhere(hashes.map((sha256) => ({ sha256, size: 0 })));
  const wanted: Wanted[] = [];
  await forEachLimited(hashes, session.scheduler.workers, async (sha256) => {
    const size = recipes.get(sha256)?.[0]?.size;
    if (size !== undefined) wanted.push({ sha256, size, path: sha256 });
    const folder = assetKey(sha256, '');
    for (const { key } of size === undefined ? ((await from.bucket.list(folder)) ?? []) : []) {
      // A name that ends in .gz may be the file's own.
      const name = key.slice(folder.length).replace(/\.chunk0$/, '');
      for (const path of /\.chunk\d+$/.test(name) ? [] : new Set([name, name.replace(/\.gz$/, '')]))
        wanted.push({ sha256, size: 0, plain: [path], path });
    }
  });
  return { claims, wanted };
}
