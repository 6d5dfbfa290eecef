import { misuse } from '../support/errors.js';
import { isPartialClone } from './blobs.js';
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
  /** Where moves are looked for: the path that it had. */
  origin?: string;
  /** Tells a file that has gone from one that is only on disk, and so has no object either. */
  isRemoved?: boolean;
}

export interface CommitFiles {
  commit: Commit;
  files: ChangedFile[];
}

export async function resolveCommit(git: Git, revision: string): Promise<string> {
  const id = await findRevision(git, revision);
  if (id !== undefined) return id;
  throw misuse(`${revision} names no commit`, 'give a branch, a tag or a commit id');
}

/** For what a user has typed. As to `git switch`, a branch that only origin has counts too. */
export async function findRevision(git: Git, revision: string): Promise<string | undefined> {
  const isBranch = /^(?!HEAD\b)\w/.test(revision);
  return (
    (await findCommit(git, revision)) ??
    (isBranch ? findCommit(git, `refs/remotes/origin/${revision}`) : undefined)
  );
}

/** Undefined only before the first commit. */
export function commitOrHead(git: Git, revision?: string): Promise<string | undefined> {
  return revision === undefined ? findCommit(git, 'HEAD') : resolveCommit(git, revision);
}

export async function findCommit(git: Git, revision: string): Promise<string | undefined> {
  if (revision.startsWith('-')) return undefined;
  const output = await git.run(['rev-parse', '--verify', '--quiet', `${revision}^{commit}`], { allow: [1] });
  // For a range, git prints both ends, and then fails.
  return /^[0-9a-f]+(?=\n$)/.exec(output)?.[0];
}

const RAW = '-z --raw --no-abbrev --no-renames'.split(' ');

/** A partial clone would have to fetch files to see how alike they are. */
function movesOption(git: Git): string {
  return isPartialClone(git) ? '--find-renames=100%' : '--find-renames';
}

/** Arguments for a git command that walks `range`, which may be too long for a command line. */
export function walking(range: string[]): { args: string[]; input: string } {
  const split = range.includes('--not') ? range.indexOf('--not') : range.length;
  const [wanted, unwanted] = [range.slice(0, split), range.slice(split + 1)];
  const isOption = (item: string) => item.startsWith('--');
  const lines = [
    ...wanted.filter((item) => !isOption(item)),
    ...unwanted.flatMap((item) => (isOption(item) ? [] : `^${item}`)),
  ];
  return {
    args: [...wanted.filter(isOption), '--stdin', '--not', ...unwanted.filter(isOption)],
    input: `${lines.join('\n')}\n`,
  };
}

/**
 * The commits of `range` that change any of `paths`, children first, from one process. With `findsMoves`, each comes with
 * all of its files.
 */
export async function commitsChanging(
  git: Git,
  range: string[],
  paths: string[],
  { findsMoves = false } = {},
): Promise<CommitFiles[]> {
  if (range.length === 0) return [];
  const options = '--full-history --date-order -c --root --no-follow --no-show-signature'.split(' ');
  if (findsMoves) options.push('--full-diff', movesOption(git));
  const format = '--format=%x01%H%n%an%n%aI%n%s';
  const { args, input } = walking(range);
  return parseRaw(await git.run(['log', ...RAW, ...options, format, ...args, '--', ...paths], { input }));
}

/** What `to` would change in `paths`, if `from` were its parent. */
export async function changesSince(
  git: Git,
  from: string,
  to: string,
  paths: string[],
): Promise<CommitFiles[]> {
  return parseRaw(`\x01${to}\0${await git.run(['diff-tree', '-r', ...RAW, from, to, '--', ...paths])}`);
}

/** What each commit changes in `paths`, by its id. Each of `steps` is a commit, and the one to compare it with, if any. */
export async function changesAlong(
  git: Git,
  steps: string[][],
  paths: string[],
): Promise<Map<string, ChangedFile[]>> {
  const input = steps.map((ids) => `${ids.join(' ')}\n`).join('');
  const args = ['diff-tree', '--stdin', '-r', '--root', ...RAW, '--format=%x01%H', '--', ...paths];
  const commits = steps.length > 0 ? parseRaw(await git.run(args, { input })) : [];
  return new Map(commits.map(({ commit, files }) => [commit.id, files]));
}

/** What `git diff` shows for `args`. */
export async function diffWithMoves(git: Git, args: string[]): Promise<ChangedFile[]> {
  const options = [...RAW, movesOption(git), '--no-relative', '--ignore-submodules=dirty'];
  return (
    parseRaw(`\x01\0${await git.run(['--no-optional-locks', 'diff', ...options, ...args, '--'])}`)[0]
      ?.files ?? []
  );
}

/** The id of the tree with no files, which stands for the parent of a first commit. */
export function emptyTree(git: Git): Promise<string> {
  return git.line(['hash-object', '-t', 'tree', '--stdin'], { input: Buffer.of() });
}

function parseRaw(output: string): CommitFiles[] {
  const fields = output.split('\0');
  const commits: CommitFiles[] = [];
  for (let index = 0; index < fields.length; index++) {
    const field = fields[index]?.replace(/^\n/, '') ?? '';
    if (field.startsWith('\x01')) {
      const [id = '', author = '', date = '', subject = ''] = field.slice(1).split('\n');
      commits.push({ commit: { id, author, date, subject }, files: [] });
    } else if (field.startsWith(':')) {
      const objects = (field.match(/[0-9a-f]{40,}/g) ?? []).map((oid) =>
        /[^0]/.test(oid) ? oid : undefined,
      );
      const [path, files] = [fields[++index] ?? '', commits.at(-1)?.files];
      const [before, after] = [objects.slice(0, -1), objects.at(-1)];
      if (/^:[^:].* R\d*$/.test(field))
        files?.push(
          { path, before, after: undefined, isRemoved: true },
          { path: fields[++index] ?? '', before: [undefined], after, origin: path },
        );
      else files?.push({ path, before, after, isRemoved: field.endsWith('D') });
    }
  }
  return commits.filter(({ files }) => files.length > 0);
}

/** Those of `names` that are commits in this clone, as ids. It fetches nothing, even in a partial clone. */
export async function commitsAmong(git: Git, names: string[]): Promise<string[]> {
  if (names.length === 0) return [];
  const args = ['rev-list', '--no-walk', '--ignore-missing', '--missing=allow-any', '--stdin', '--'];
  return (await git.run(args, { input: `${names.join('\n')}\n` })).split('\n').filter(Boolean);
}

/** What two commits have in common, unless that is nothing or one of them is unknown here. */
export async function mergeBase(git: Git, first: string, second: string): Promise<string | undefined> {
  return (
    (await git.line(['merge-base', '--end-of-options', first, second], { allow: [1, 128] })) || undefined
  );
}

/** Every file of a commit, or those at and under `path`. */
export async function listTree(
  git: Git,
  commit: string,
  path = '',
): Promise<{ path: string; oid: string; mode: string }[]> {
  const within = path === '' ? [] : ['--', `:(literal)${path}`];
  return (await git.list(['ls-tree', '-rz', '--full-tree', commit, ...within])).flatMap((line) => {
    const [, mode = '', oid = '', name] = /^(\d+) blob (\w+)\t(.*)$/s.exec(line) ?? [];
    return name === undefined ? [] : { path: name, oid, mode };
  });
}
