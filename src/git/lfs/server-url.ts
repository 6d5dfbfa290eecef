import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { S3lfsError } from '../../support/errors.js';
import { lstatIfExists, readIfExists, writeDurably } from '../../support/files.js';
import { decodeText, lineEndingOf } from '../../support/text.js';
import { readBlobs } from '../blobs.js';
import type { Git } from '../git.js';
import { remotesOf } from '../whole-history.js';

export const LFS_CONFIG_FILE = '.lfsconfig';

/**
 * What a repository commits as its Git LFS server. Each user's git config maps it to a port of their own. Nothing can
 * listen on port 0, so without that, Git LFS fails at once, and prints this.
 */
export const SERVER_URL = 'http://127.0.0.1:0/this-repository-needs-s3lfs/run-s3lfs-lfs-install';

/** Where a clone that has fetched, and not yet merged, may find what `lfs init` wrote. */
const FETCHED = ['refs/remotes/origin/HEAD', 'refs/remotes/origin/main', 'refs/remotes/origin/master'];

/** The same, and for a mirror, whose branches are the remote's and whose HEAD may name none, those. */
export function defaultBranches(git: Git): string[] {
  return git.isBare ? [...FETCHED, 'HEAD', 'refs/heads/main', 'refs/heads/master'] : FETCHED;
}

const URL_KEYS = ['lfs.url', 'lfs.pushurl'];

/** Whether Git LFS goes through s3lfs here. */
export function namesLfsServer(git: Git): boolean {
  return (
    git.value('lfs.url') === SERVER_URL ||
    readIfExists(join(git.root, LFS_CONFIG_FILE))?.includes(SERVER_URL) === true
  );
}

/** Whether it does, or would on the remote's default branch. */
export async function usesLfsServer(git: Git): Promise<boolean> {
  if (namesLfsServer(git)) return true;
  for await (const [, text] of readBlobs(git, defaultBranches(git), (ref) => `${ref}:${LFS_CONFIG_FILE}`))
    if (text?.includes(SERVER_URL)) return true;
  return false;
}

/** The server that was named before s3lfs's, if any was. */
export async function formerServer(git: Git): Promise<string | undefined> {
  const committed = await git.run(['config', '--file', LFS_CONFIG_FILE, 'lfs.url'], { allow: [1] });
  return [git.value('lfs.url'), committed.trim()].find((url) => url && url !== SERVER_URL);
}

/** The server that Git LFS takes when none is named. */
export async function defaultServer(git: Git): Promise<string | undefined> {
  const [remote] = remotesOf(git).sort((a, b) => Number(b === 'origin') - Number(a === 'origin'));
  if (remote === undefined) return undefined;
  const url = (await git.line(['remote', 'get-url', '--', remote])).replace(/\/$/, '');
  const derived = /^https?:/.test(url)
    ? `${url.replace(/\.git$/, '')}.git/info/lfs`
    : /^[^/\\]{2,}:/.test(url)
      ? url
      : pathToFileURL(resolve(git.root, url)).href;
  return git.value(`remote.${remote}.lfsurl`) ?? derived;
}

export async function writeLfsConfig(git: Git): Promise<void> {
  const file = join(git.root, LFS_CONFIG_FILE);
  if (lstatIfExists(file)?.isSymbolicLink())
    throw new S3lfsError('unsafe-path', `${LFS_CONFIG_FILE} is a symbolic link`, {
      hint: 'replace it with a regular file',
    });
  const text = decodeText(readIfExists(file) ?? Buffer.of());
  const note =
    "# s3lfs keeps this repository's Git LFS files in a bucket. Once on each machine, run: s3lfs lfs install";
  if (!text.includes(note)) writeDurably(file, note + lineEndingOf(text) + text);
  for (const key of URL_KEYS) await git.run(['config', '--file', file, '--replace-all', key, SERVER_URL]);
  await git.run(['config', '--file', file, '--replace-all', 'lfs.locksverify', 'true']);
}

/** Names the server in the clone's own config too, for commits that have no `.lfsconfig`, or an older one. */
export async function pinServer(git: Git): Promise<void> {
  for (const key of URL_KEYS)
    if (git.value(key) !== SERVER_URL) await git.run(['config', '--local', '--replace-all', key, SERVER_URL]);
}

export async function unpinServer(git: Git): Promise<void> {
  for (const key of URL_KEYS)
    if (git.config.get(key)?.includes(SERVER_URL))
      await git.run(['config', '--local', '--unset-all', key], { allow: [5] });
}
