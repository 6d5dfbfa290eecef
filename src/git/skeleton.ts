import { statSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { ifExists } from '../support/files.js';
import { runForUser } from './attached.js';
import { resolveCommit } from './commits.js';
import { Git, NO_REPOSITORY } from './git.js';
import { isShallow } from './whole-history.js';

const FILTER = '--filter=blob:none';
/** A repository on this machine is served by this user's git, which filters only when told to. */
const FILTERING = 'git -c uploadpack.allowFilter=true -c uploadpack.allowAnySHA1InWant=true upload-pack';
const WANTED = 'refs/s3lfs/wanted';

/**
 * Makes a clone of the default branch's tip, which has no file's content until that is asked for. A server that
 * cannot filter sends that one commit's files.
 */
export async function cloneSkeleton(url: string, folder: string): Promise<Git> {
  const address = ifExists(() => statSync(url).isDirectory()) ? pathToFileURL(url).href : url;
  const local = /^file:/i.test(address)
    ? ['-u', FILTERING, '-c', `remote.origin.uploadpack=${FILTERING}`]
    : [];
  const sparing = '--no-checkout --origin=origin --quiet --template= --depth=1 --no-tags'.split(' ');
  sparing.push('--config=fetch.negotiationAlgorithm=noop', FILTER);
  await runForUser(['clone', ...sparing, ...local, '--', address, folder], { env: NO_REPOSITORY });
  return Git.open(folder, { isOther: true });
}

/** Fetches one commit. Only a name that the server does not know, such as `main~2`, costs the whole list of commits. */
export async function fetchCommit(git: Git, revision: string): Promise<string> {
  const fetch = (...args: string[]) => git.run(['fetch', '--quiet', '--no-tags', FILTER, ...args]);
  const isName = /^[^-+:*^~\s][^:*^~\s]*$/.test(revision);
  const fetchTip = () => fetch('--depth=1', '--', 'origin', `+${revision}:${WANTED}`).catch(() => undefined);
  if (isName && (await fetchTip()) !== undefined) return resolveCommit(git, WANTED);
  await fetchRefs(git);
  return resolveCommit(git, revision);
}

/** Fetches every branch and tag, and by default all their history, but no file. */
export async function fetchRefs(git: Git, depth?: string[]): Promise<void> {
  const all = [
    '+refs/heads/*:refs/heads/*',
    '+refs/heads/*:refs/remotes/origin/*',
    '+refs/tags/*:refs/tags/*',
  ];
  const reach = depth ?? ((await isShallow(git)) ? ['--unshallow'] : []);
  await git.run([
    'fetch',
    '--quiet',
    '--no-tags',
    FILTER,
    ...reach,
    '--update-head-ok',
    '--',
    'origin',
    ...all,
  ]);
}

/** Fetches files in one go, where git would make a connection for each. If it cannot, git still will. */
export async function fetchBlobs(git: Git, oids: string[]): Promise<void> {
  const args = ['fetch', '--quiet', '--no-tags', '--no-write-fetch-head', FILTER, '--stdin', 'origin'];
  if (oids.length > 0) await git.run(args, { input: `${oids.join('\n')}\n` }).catch(() => undefined);
}
