import { commitsAmong, findCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { quoteIfNeeded } from '../../git/shell.js';
import { remotesOf } from '../../git/whole-history.js';
import { sameVersion } from '../../local/state.js';
import { changesSinceFork, revisionsOf } from '../../manifest/history.js';
import type { ManifestView } from '../../manifest/manifest.js';
import type { Handover } from '../../store/index.js';
import { getOrSet } from '../../support/collections.js';
import { S3lfsError, toError } from '../../support/errors.js';
import { inspect } from '../assets/inspect.js';
import { emitWarning } from '../session/events.js';
import type { Session } from '../session/session.js';
import { IS_LOCKING } from './release.js';

/**
 * Says why each of `paths` is out of date, if it is: its file is behind its entry, the upstream branch has changed it,
 * or the lock's last holder has published a version that this branch lacks. Ask after taking the locks, so that no
 * push can come between.
 */
export async function findOutdated(
  session: Session,
  { header, entries }: ManifestView,
  paths: string[],
): Promise<Map<string, S3lfsError>> {
  const { git, scheduler } = session;
  const outdated = new Map<string, S3lfsError>();
  if (paths.length === 0) return outdated;
  const behind = (path: string, message: string, command: string) => {
    const hint = `get it with \`${command}\`, before you edit`;
    getOrSet(outdated, path, () => new S3lfsError('changed', message, { hint }));
  };
  await fetchQuietly(session);

  const upstream = await findCommit(git, '@{upstream}').catch(() => undefined);
  const incoming = new Set<string>();
  for (const { path, after } of upstream ? await changesSinceFork(git, 'HEAD', upstream) : [])
    if (!sameVersion(after, entries.get(path))) incoming.add(path);
  for (const { path, state } of await inspect(session, paths, entries)) {
    const message = 'there is a newer version than the one on disk';
    if (state === 'conflict') behind(path, message, 's3lfs restore PATH');
    else if (incoming.has(path)) behind(path, message, 's3lfs pull');
    else if (state === 'stale') behind(path, message, 's3lfs sync');
  }

  const store = session.remote(header).store();
  const handovers = new Map<string, Handover>();
  const rest = paths.filter((path) => !outdated.has(path));
  const errors = await scheduler.each(rest, async (path) => {
    const handover = await store.handovers.find(path);
    if (handover && handover.sha256 !== entries.get(path)?.sha256) handovers.set(path, handover);
  });
  for (const [path, error] of errors) outdated.set(path, toError(error));
  for (const [path, { name, commit }] of await notInHistory(git, handovers)) {
    const branch = await branchWith(git, commit);
    const place = branch ?? `commit ${commit.slice(0, 12)}, which is on no branch that this clone fetches`;
    const message = `${name} has published a newer version, in ${place}`;
    if (branch) behind(path, message, `git merge ${quoteIfNeeded(branch)}`);
    else outdated.set(path, new S3lfsError('changed', message, { hint: 'ask them where it went' }));
  }
  return outdated;
}

async function fetchQuietly(session: Session): Promise<void> {
  const { git } = session;
  if (remotesOf(git).length === 0) return;
  await git
    .run(['fetch', '--quiet', '--no-recurse-submodules'], { env: { [IS_LOCKING]: '1' } })
    .catch((error: unknown) => {
      emitWarning(session, `could not look for newer versions: ${toError(error).message}`);
    });
  await session.restartIfStoreMoved();
}

/** A rebase or a squash gives another commit, so the content counts, unless it is from before the handover. */
async function notInHistory(git: Git, handovers: Map<string, Handover>): Promise<Map<string, Handover>> {
  const lacking = new Map(handovers);
  if (lacking.size === 0) return lacking;
  for await (const { commit, changes } of revisionsOf(git, await commitsAmong(git, ['HEAD']))) {
    for (const { path, after } of changes) {
      const { sha256, date = '' } = lacking.get(path) ?? {};
      if (sha256 === (after?.sha256 ?? '') && Date.parse(commit.date) >= Date.parse(date))
        lacking.delete(path);
    }
    if (lacking.size === 0) break;
  }
  return lacking;
}

async function branchWith(git: Git, commit: string): Promise<string | undefined> {
  if ((await commitsAmong(git, [commit])).length === 0) return undefined;
  const format = '--format=%(refname:lstrip=2)';
  const refs = await git.run(['for-each-ref', format, '--contains', commit, 'refs/remotes']);
  return refs.split('\n').find((name) => name !== '' && !name.endsWith('/HEAD'));
}
