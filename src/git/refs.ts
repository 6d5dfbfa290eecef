import type { Commit } from './commits.js';
import { Git } from './git.js';

/** The names of the branches, the remotes' branches and the tags, each with the latest first. */
export async function listRefs(git: Git): Promise<Record<'branches' | 'remotes' | 'tags', string[]>> {
  const format = '--format=%(if)%(symref)%(then)%(else)%(refname) %(refname:short)%(end)';
  const lines = (await git.run(['for-each-ref', '--sort=-creatordate', format])).split('\n');
  const under = (folder: string) =>
    lines.flatMap((line) => (line.startsWith(folder) ? line.slice(line.indexOf(' ') + 1) : []));
  return { branches: under('refs/heads/'), remotes: under('refs/remotes/'), tags: under('refs/tags/') };
}

/** The latest commits of any of those, and of HEAD. */
export function latestCommits(git: Git, most: number): Promise<Commit[]> {
  return commitsIn(git, ['--branches', '--remotes', '--tags', '--ignore-missing', 'HEAD'], most);
}

export async function commitsIn(git: Git, range: string[], most: number): Promise<Commit[]> {
  const format = '--format=%H%n%an%n%aI%n%s';
  return (
    await git.list(['log', '-z', `-${most}`, '--date-order', '--no-show-signature', format, ...range, '--'])
  ).map((text) => {
    const [id = '', author = '', date = '', subject = ''] = text.split('\n');
    return { id, author, date, subject };
  });
}
