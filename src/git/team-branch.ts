import { commitsAmong, type Commit } from './commits.js';
import type { Git } from './git.js';
import { commitsIn } from './refs.js';
import { remotesOf } from './whole-history.js';

/** The branch that is checked out, and where the team has it. */
export interface TeamBranch {
  /** Absent if HEAD is detached. */
  name?: string;
  remote?: string;
  /** The commit of the remote's branch of the same name, by the last fetch. That is where it is pushed. */
  pushed?: string;
  /** That of the branch that a pull takes in. */
  upstream?: string;
  hasUpstream: boolean;
}

export async function teamBranchOf(git: Git): Promise<TeamBranch> {
  const name = /^refs\/heads\/(.+)$/.exec(
    await git.line(['symbolic-ref', '--quiet', 'HEAD'], { allow: [1] }),
  )?.[1];
  const remotes = remotesOf(git);
  const remote = [git.value(`branch.${name ?? ''}.remote`), 'origin', ...remotes].find(
    (each) => each && remotes.includes(each),
  );
  if (name === undefined || remote === undefined) return { name, remote, hasUpstream: false };
  const [[pushed], upstream] = await Promise.all([
    commitsAmong(git, [`refs/remotes/${remote}/${name}`]),
    git.line(['rev-parse', '--verify', '--quiet', '@{upstream}'], { allow: [1, 128] }),
  ]);
  return { name, remote, pushed, upstream: upstream || pushed, hasUpstream: upstream !== '' };
}

/** The commits that HEAD lacks of `tip`, newest first. */
export async function commitsBehind(git: Git, tip: string | undefined, most: number): Promise<Commit[]> {
  return tip === undefined ? [] : commitsIn(git, ['--ignore-missing', tip, '--not', 'HEAD'], most);
}

/** The commits that a push of the branch would send, newest first. */
export function commitsAhead(
  git: Git,
  { pushed = '--remotes' }: TeamBranch,
  most: number,
): Promise<Commit[]> {
  return commitsIn(git, ['--ignore-missing', 'HEAD', '--not', pushed], most);
}

/** The branches that have commits which neither HEAD nor any remote has. */
export async function otherUnpushedBranches(git: Git): Promise<string[]> {
  const range = ['--branches', '--ignore-missing', '--not', '--remotes', 'HEAD', '--'];
  const sources = await git.run(['log', '--source', '--no-show-signature', '--format=%S', ...range]);
  return [...new Set(sources.split('\n').filter(Boolean))];
}
