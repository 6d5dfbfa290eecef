import { commitsAmong } from './commits.js';
import type { Git } from './git.js';
import type { Update } from './hooks/hook-names.js';
import { remotesOf } from './whole-history.js';

/** What a remote has now, of the commits that this clone has too. */
export interface RemoteTips {
  commits: string[];
  /** That of its default branch. */
  head?: string;
}

const HEADS = 'refs/heads/';

/**
 * Asks the remote, since a tracking ref only says what it once had. Branches that have moved since are fetched,
 * without moving any ref, to learn what they still hold. It gives undefined if the remote does not answer.
 */
export async function askRemote(git: Git, name: string, url: string): Promise<RemoteTips | undefined> {
  const listing = await git
    .run(['ls-remote', '--', url, 'HEAD', `${HEADS}*`, 'refs/tags/*'])
    .catch(() => undefined);
  if (listing === undefined) return undefined;
  const refs = new Map(
    listing.split('\n').map((line) => [line.slice(line.indexOf('\t') + 1), line.split('\t')[0] ?? '']),
  );
  refs.delete('');
  const look = async () => new Set(await commitsAmong(git, [...refs.values()]));
  let here = await look();
  const prefix = `refs/remotes/${name}/`;
  const followed = new Set((await git.run(['for-each-ref', '--format=%(refname)', prefix])).split('\n'));
  const moved = [...refs].filter(
    ([ref, id]) => ref.startsWith(HEADS) && !here.has(id) && followed.has(prefix + ref.slice(HEADS.length)),
  );
  if (moved.length > 0) {
    const quietly =
      '--quiet --refmap= --no-tags --no-prune --no-write-fetch-head --no-recurse-submodules --no-auto-gc';
    const input = moved.map(([ref]) => `${ref}\n`).join('');
    await git.run(['fetch', ...quietly.split(' '), '--stdin', '--', name], { input }).catch(() => undefined);
    here = await look();
  }
  return { commits: [...here], head: [refs.get('HEAD') ?? ''].find((id) => here.has(id)) };
}

/** A range of all that the remotes have now. For one that does not answer, its tracking refs stand in. */
export async function askRemotes(git: Git): Promise<string[]> {
  const range: string[] = [];
  for (const name of remotesOf(git))
    for (const each of (await askRemote(git, name, name))?.commits ?? [`--remotes=${name}`]) range.push(each);
  return range;
}

/** What a push gives to the default branch of the remote `name`, as far as this clone knows which that is. */
export async function pushedDefaultTip(
  git: Git,
  name: string,
  updates: Update[],
): Promise<string | undefined> {
  const prefix = `refs/remotes/${name}/`;
  const target = await git.run(['symbolic-ref', '--quiet', '--', `${prefix}HEAD`], { allow: [1, 128] });
  const branches = target === '' ? ['main', 'master'] : [target.trim().slice(prefix.length)];
  return updates.find(({ ref }) => branches.some((branch) => ref === HEADS + branch))?.tip;
}

/** The tips that this clone has pushed, for as long as the tracking refs' reflogs keep them. */
export async function pushedFromHere(git: Git): Promise<Set<string>> {
  const args = ['--walk-reflogs', '--grep-reflog=^update by push', '--basic-regexp', '--remotes', '--'];
  return new Set((await git.run(['rev-list', ...args], { allow: [128, 129] })).split('\n').filter(Boolean));
}
