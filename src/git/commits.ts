import { S3lfsError } from '../support/errors.js';
import type { Git } from './git.js';

export interface Commit {
  id: string;
  author: string;
  /** ISO 8601. */
  date: string;
  subject: string;
}

/** A file that differs from its version in every parent. An object is undefined where there is no file. */
export interface ChangedFile {
  path: string;
  before: (string | undefined)[];
  after: string | undefined;
}

export async function resolveCommit(git: Git, revision: string): Promise<string> {
  const id = await findCommit(git, revision);
  if (id !== undefined) return id;
  throw new S3lfsError('usage', `${revision} names no commit`, {
    hint: 'give a branch, a tag or a commit id',
  });
}

export async function findCommit(git: Git, revision: string): Promise<string | undefined> {
  if (revision.startsWith('-')) return undefined;
  const output = await git.run(['rev-parse', '--verify', '--quiet', `${revision}^{commit}`], { allow: [1] });
  return /^[0-9a-f]+(?=\n)/.exec(output)?.[0];
}

/** The commits of `range` that change any of `paths`, children first, from one process. */
export async function commitsChanging(
  git: Git,
  range: string[],
  paths: string[],
): Promise<{ commit: Commit; files: ChangedFile[] }[]> {
  if (range.length === 0) return [];
  const options =
    '-z --full-history --date-order -c --root --raw --no-abbrev --no-renames --no-follow --no-show-signature';
  const format = '--format=%x01%H%n%an%n%aI%n%s';
  const fields = (await git.run(['log', ...options.split(' '), format, ...range, '--', ...paths])).split(
    '\0',
  );
  const commits: { commit: Commit; files: ChangedFile[] }[] = [];
  for (let index = 0; index < fields.length; index++) {
    const field = fields[index]?.replace(/^\n/, '') ?? '';
    if (field.startsWith('\x01')) {
      const [id = '', author = '', date = '', subject = ''] = field.slice(1).split('\n');
      commits.push({ commit: { id, author, date, subject }, files: [] });
    } else if (field.startsWith(':')) {
      const objects = (field.match(/[0-9a-f]{40,}/g) ?? []).map((oid) =>
        /[^0]/.test(oid) ? oid : undefined,
      );
      commits
        .at(-1)
        ?.files.push({ path: fields[++index] ?? '', before: objects.slice(0, -1), after: objects.at(-1) });
    }
  }
  return commits.filter(({ files }) => files.length > 0);
}
