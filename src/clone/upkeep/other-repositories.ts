import { commitsAmong } from '../../git/commits.js';
import { listCommits } from '../../git/whole-history.js';
import { type Inventory, isPathAmong, type RepositoryMarker } from '../../store/index.js';
import { idsOf } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import type { Versions } from '../history/versions.js';
import { cloneId } from '../remote/marker.js';
import { RemoteStore } from '../session/remote-store.js';

export interface OtherRepositories {
  markers: RepositoryMarker[];
  /** The markers that this repository's shallow clones left, for which its own can stand. */
  unrooted: RepositoryMarker[];
  /** Set if there is any sign of one. */
  refusal?: S3lfsError;
}

/** Looks for signs that an unrelated repository stores content under this prefix. `known` is all that ours ever named. */
export async function findOtherRepositories(
  remote: RemoteStore,
  known: Versions,
  inventory: Inventory,
): Promise<OtherRepositories> {
  const { workTree } = remote;
  const roots = new Set(idsOf(await listCommits(workTree.git, ['--all', '--reflog', '--max-parents=0'])));
  const all = await remote.store().markers.list();
  const named = all.flatMap(({ oldest = '' }) => (/^[0-9a-f]{40,64}$/.test(oldest) ? oldest : []));
  const commits = new Set(await commitsAmong(workTree.git, named));
  const isOurs = ({ id, root, oldest = '', samples }: RepositoryMarker) =>
    root === undefined
      ? id === cloneId(workTree) ||
        commits.has(oldest) ||
        samples.filter((sha256) => known.byHash.has(sha256)).length > samples.length / 2
      : roots.has(root);
  const markers = all.filter((marker) => !isOurs(marker));
  const unrooted = all.filter(({ oldest = '' }) => commits.has(oldest));

  // Python s3lfs leaves no marker, but its keys have paths.
  const ours = new Set([...known.byHash.values()].flatMap(({ paths }) => [...paths]));
  const stored = new Set(inventory.versions.flatMap(({ isLive, paths }) => (isLive ? paths : [])));
  const foreign = [...stored].filter((path) => !isPathAmong(ours, path));

  const evidence =
    markers.length > 0
      ? `"${markers[0]?.name ?? ''}" has uploaded here and shares no commit with this one`
      : foreign.length > stored.size / 2
        ? `most stored paths, such as ${foreign[0] ?? ''}, are in none of this one's commits`
        : undefined;
  if (evidence === undefined) return { markers, unrooted };
  const hint =
    'give each repository its own prefix; if the other is gone, or is this one before its history was rewritten, run `s3lfs cleanup --sole-owner`';
  const message = `another repository seems to use this prefix: ${evidence}`;
  return { markers, unrooted, refusal: new S3lfsError('shared-prefix', message, { hint }) };
}
