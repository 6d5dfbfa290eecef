import { quoteIfNeeded } from '../../git/shell.js';
import { fetchAllHistory } from '../../git/whole-history.js';
import type { Header } from '../../manifest/header.js';
import { type Inventory, notWithdrawn } from '../../store/index.js';
import { groupBy, hashesOf, idsOf } from '../../support/collections.js';
import { EMPTY_SHA256 } from '../../support/hash.js';
import { formatBytes } from '../../support/units.js';
import { LocalCopies } from '../copies/local-copies.js';
import { FileHistory, type FileVersion } from '../history/file-history.js';
import { lastBroughtIn } from '../history/local-work.js';
import { namedCommits, requireReadable, Versions } from '../history/versions.js';
import { ownerOf } from '../remote/lock-owners.js';
import { cloneId } from '../remote/marker.js';
import { emitWarning, type Failure } from '../session/events.js';
import { RemoteStore } from '../session/remote-store.js';
import type { Session } from '../session/session.js';
import { findOtherRepositories } from './other-repositories.js';

export interface PurgedVersion {
  path: string;
  sha256: string;
  /** Absent where no entry or pointer records it. */
  size?: number;
}

/** What a purge must know of the history and the bucket. */
export interface PurgeSurvey {
  history: FileHistory;
  inventory: Inventory;
  /** The commits that name any of these hashes in their manifests, newest first. */
  commitsNaming(hashes: Set<string>): Promise<string[]>;
}

/** Fetches, and refuses as a cleanup does. */
export async function surveyForPurge(session: Session, header: Header): Promise<PurgeSurvey> {
  const { git } = session;
  await fetchAllHistory(git);
  await session.restartIfStoreMoved();
  const commits = idsOf((await namedCommits(git)).commits);
  const named = await (await new Versions(git).addCommits(commits)).addWorkTrees();
  requireReadable(named);
  const remote = session.remote(header);
  const inventory = await remote.store('upload').takeInventory();
  const { refusal } = await findOtherRepositories(remote, named, inventory);
  if (refusal) throw refusal;

  async function commitsNaming(hashes: Set<string>): Promise<string[]> {
    const found = new Set<string>();
    await new Versions(git, (file, entries) => {
      if ([...entries.values()].some(({ sha256 }) => hashes.has(sha256)))
        for (const commit of file.commits) found.add(commit);
    }).addCommits(commits);
    return commits.filter((commit) => found.has(commit));
  }
  return { history: await FileHistory.load(git), inventory, commitsNaming };
}

/** Parts `versions` into those that may go, and failures for those that a file other than `own` has or had too. */
export function withoutOthers(
  { history }: PurgeSurvey,
  own: Set<FileVersion>,
  versions: PurgedVersion[],
): { doomed: PurgedVersion[]; failures: Failure[] } {
  const others = new Map(
    history.all().flatMap((each) => (each.isNamed && !own.has(each) ? [[each.sha256, each.path]] : [])),
  );
  const [doomed, failures]: [PurgedVersion[], Failure[]] = [[], []];
  for (const { path, sha256, size } of versions) {
    const other = others.get(sha256);
    // An empty file has nothing to destroy, and a tombstone for it would hold for every other.
    if (sha256 === EMPTY_SHA256) continue;
    if (other === undefined) doomed.push({ path, sha256, size });
    else {
      const hint = `to destroy that file's versions too, run \`s3lfs purge ${[path, other].map(quoteIfNeeded).join(' ')}\``;
      const message = `not purged, because ${other} has or had the same content`;
      failures.push({ path, sha256, code: 'rejected', message, hint });
    }
  }
  return { doomed, failures };
}

/** A claim has no paths, so it cannot show whether its clone has the content as another file. */
export async function warnOfClaims(remote: RemoteStore, doomed: PurgedVersion[]): Promise<void> {
  const { workTree } = remote;
  const claims = notWithdrawn(await remote.store().claims.list()).filter(
    ({ clone }) => clone !== cloneId(workTree),
  );
  if (claims.length === 0) return;
  const pushed = await lastBroughtIn(workTree.git, ['--remotes'], hashesOf(doomed));
  for (const { owner, after, hashes } of claims) {
    const open = new Set(hashes.filter((sha256) => (pushed.get(sha256) ?? 0) <= Date.parse(after)));
    workTree.warn(
      doomed.flatMap(({ path, sha256 }) => (open.has(sha256) ? path : [])),
      `${owner} may have work that is not pushed and has the content of these, perhaps under another name, and a purge takes it from that too`,
    );
  }
}

/** Has the bucket remember the purge, then destroys the content, and says what that could not reach. */
export async function destroy(
  remote: RemoteStore,
  survey: PurgeSurvey,
  doomed: PurgedVersion[],
): Promise<void> {
  const { workTree } = remote;
  const { git } = workTree;
  const hashes = new Set(hashesOf(doomed));
  if (hashes.size === 0) return;
  const { tombstones } = remote.store();
  const earlier = await tombstones.among([...hashes]);
  const tombstone = { time: new Date().toISOString(), name: ownerOf(git).name ?? '' };
  await tombstones.put(
    [...hashes].flatMap((sha256) => (earlier.has(sha256) ? [] : [[sha256, tombstone] as const])),
  );
  workTree.purgedHere.add(hashes);

  const [copies, paths] = [new LocalCopies(workTree), groupBy(doomed, ({ sha256 }) => sha256)];
  const copyOf = (sha256: string) => copies.find(sha256, paths.get(sha256)?.map(({ path }) => path) ?? []);
  const { shared, mayHaveLeftovers } = await survey.inventory.purge(hashes, copyOf);

  const owners = new Map(survey.history.all().map(({ sha256, path }) => [sha256, path]));
  const most = [...shared.values()].reduce((largest, bytes) => Math.max(largest, bytes), 0);
  workTree.warn(
    Array.from(
      shared.keys(),
      (sha256) => owners.get(sha256) ?? `version ${sha256.slice(0, 12)}, which is in no commit`,
    ),
    `versions of these have parts of the purged content, up to ${formatBytes(most)} each, and those parts stay`,
    'if they must go too, run `s3lfs purge PATH`',
  );
  if (mayHaveLeftovers) {
    const message =
      'recent uploads have left bytes that no recipe names, and this clone cannot tell whether they are of these files';
    emitWarning(workTree, message, 'run the command again in four days, which erases them all');
  }
  if (remote.header.movedFrom)
    emitWarning(
      workTree,
      'any former store still has this content',
      'delete the stores that the manifest lists under moved_from',
    );
}
