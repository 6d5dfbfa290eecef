import { commitsAmong } from '../../git/commits.js';
import { quoteIfNeeded } from '../../git/shell.js';
import { remotesOf } from '../../git/whole-history.js';
import type { Entries } from '../../manifest/entry.js';
import { getOrSet } from '../../support/collections.js';
import { S3lfsError, toError } from '../../support/errors.js';
import { inspect } from '../assets/inspect.js';
import { pointerAt } from '../assets/left-pointers.js';
import { findBehind } from '../history/file-changes.js';
import { emitWarning } from '../session/events.js';
import { RemoteStore } from '../session/remote-store.js';
import { Session } from '../session/session.js';
import { WorkTree } from '../session/work-tree.js';
import { IS_LOCKING } from './release.js';
import { findUnmerged, readHandovers } from './unmerged.js';

/**
 * Says why each of `paths` is out of date, if it is: its file is behind its entry, the upstream branch has changed it,
 * or the lock's last holder has published a version that this branch lacks. Ask after taking the locks, so that no
 * push can come between, and after a fetch.
 */
export async function findOutdated(
  remote: RemoteStore,
  entries: Entries,
  paths: string[],
): Promise<Map<string, S3lfsError>> {
  const { workTree } = remote;
  const { git } = workTree;
  const outdated = new Map<string, S3lfsError>();
  const behind = (path: string, message: string, command: string, otherwise = '') => {
    const hint = `get it with \`${command}\`, before you edit${otherwise}`;
    getOrSet(outdated, path, () => new S3lfsError('changed', message, { hint }));
  };

  const incoming = new Set(await findIncoming(workTree));
  const assets = await inspect(
    workTree,
    paths.filter((path) => entries.has(path)),
    entries,
  );
  const states = new Map(assets.map(({ path, state }) => [path, state]));
  for (const path of paths) {
    const message = 'there is a newer version than the one on disk';
    if (states.get(path) === 'conflict') behind(path, message, 's3lfs restore PATH');
    else if (incoming.has(path)) behind(path, message, 's3lfs pull');
    else if (states.get(path) === 'stale' || pointerAt(git, path)) behind(path, message, 's3lfs sync');
  }

  const { handovers, errors } = await readHandovers(
    remote,
    paths.filter((path) => !outdated.has(path)),
  );
  for (const [path, error] of errors) outdated.set(path, error);
  for (const [path, { sha256 }] of handovers)
    if (sha256 === entries.get(path)?.sha256) handovers.delete(path);
  for (const { path, name, commit, branch } of await findUnmerged(
    workTree,
    handovers,
    await commitsAmong(git, ['HEAD']),
  )) {
    const place = branch ?? `commit ${commit.slice(0, 12)}, which is on no branch that this clone fetches`;
    const message = `${name} has published a newer version, in ${place}`;
    const otherwise =
      '; but if the two branches are meant to differ, list one under separate_branches in .s3lfsconfig';
    if (branch) behind(path, message, `git merge ${quoteIfNeeded(branch)}`, otherwise);
    else outdated.set(path, new S3lfsError('changed', message, { hint: 'ask them where it went' }));
  }
  return outdated;
}

/** The paths that a pull would change, by the last fetch. An upstream in another scope is meant to differ. */
export async function findIncoming(workTree: WorkTree): Promise<string[]> {
  const { git } = workTree;
  const answer = await git.line(['rev-parse', 'HEAD', '@{upstream}', '--abbrev-ref', '@{upstream}'], {
    allow: [128],
  });
  const [head, upstream = '', name] = answer.split('\n');
  const paths =
    name !== undefined && upstream !== head && /^\w+$/.test(upstream) ? await findBehind(git, upstream) : [];
  if (paths.length === 0) return [];
  const scopes = await workTree.lockScopes();
  return scopes.ofTracking(name ?? '') === scopes.current ? paths : [];
}

/** A failure is only a warning. */
export async function fetchQuietly(session: Session): Promise<void> {
  const { git } = session;
  if (remotesOf(git).length === 0) return;
  await git
    .run(['fetch', '--quiet', '--no-recurse-submodules'], { env: { [IS_LOCKING]: '1' } })
    .catch((error: unknown) => {
      emitWarning(session, `could not look for newer versions: ${toError(error).message}`);
    });
  await session.restartIfStoreMoved();
}
