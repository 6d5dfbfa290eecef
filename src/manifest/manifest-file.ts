import { existsSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { readBlobs } from '../git/blobs.js';
import type { Git } from '../git/git.js';
import { updateIndex } from '../git/index-files.js';
import { joinNul } from '../git/nul.js';
import { skippedFiles } from '../git/sparse.js';
import { once } from '../support/async.js';
import { S3lfsError } from '../support/errors.js';
import {
  listIfExists,
  lstatIfExists,
  readIfExists,
  remove,
  statKeyAt,
  writeDurably,
} from '../support/files.js';
import { isShardFile, JSON_MANIFEST_FILE, MANIFEST_FILE, SHARD_FOLDER } from '../worktree/own-files.js';
import { MAX_DOCUMENT_BYTES } from './document.js';
import { Manifest, type ManifestFiles } from './manifest.js';
import { loadOutlines, noteOutlines } from './outlines.js';

/** The work tree's manifest, if it has one. `scope` names the shards to read; by default, all. */
export async function findManifest(git: Git, scope?: Iterable<string>): Promise<Manifest | undefined> {
  await loadOutlines(git);
  const manifest = await Manifest.load(workTreeFiles(git), scope);
  if (manifest && !git.isAbsent && !(scope && manifest.isSharded)) await noteOutlines(git, manifest.sections);
  return manifest;
}

export async function readManifest(git: Git, scope?: Iterable<string>): Promise<Manifest> {
  const manifest = await findManifest(git, scope);
  if (!manifest) throw noManifest();
  return manifest;
}

/** Gives a function that tells whether the work tree's manifest has been written since. */
export function watchManifest({ root }: Git): () => boolean {
  const look = () =>
    [MANIFEST_FILE, JSON_MANIFEST_FILE, SHARD_FOLDER].map((name) => statKeyAt(join(root, name))).join();
  const before = look();
  return () => look() !== before;
}

export function noManifest(
  where = 'this repository',
  hint = 's3lfs starts with `s3lfs init BUCKET PREFIX`',
): S3lfsError {
  return new S3lfsError('no-manifest', `${where} has no ${MANIFEST_FILE}`, { hint });
}

/** Gives the files that it wrote or deleted. The caller holds the work tree's lock. */
export async function writeManifest(git: Git, manifest: Manifest): Promise<string[]> {
  const files = manifest.changedFiles();
  const shards = files.map(([path]) => path).filter(isShardFile);
  if (shards.length > 0) refuseLinkedFolder(git);
  for (const [path, text] of files) {
    if (text === undefined) remove(join(git.root, path));
    else writeDurably(join(git.root, path), text);
  }
  if (shards.length > 0) await finishShards(git, shards);
  return files.map(([path]) => path);
}

async function finishShards(git: Git, shards: string[]): Promise<void> {
  const folder = join(git.root, SHARD_FOLDER);
  if (lstatIfExists(folder) && listIfExists(folder).length === 0) rmdirSync(folder);
  if (!isSparse(git)) return;
  // `git add` passes over files outside a sparse checkout, and would leave these changes out of the commit.
  const skipped = await skippedShards(git);
  const input = joinNul(shards.filter((path) => skipped.has(path)));
  if (input !== '') await updateIndex(git, ['--no-skip-worktree', '-z', '--stdin'], { input });
  await updateIndex(git, ['--add', '--remove', '-z', '--stdin'], {
    input: joinNul(shards),
  });
}

function workTreeFiles(git: Git): ManifestFiles {
  const skipped = once(() => (isSparse(git) ? skippedShards(git) : Promise.resolve(new Set<string>())));
  return {
    where: '',
    listShards: async () => {
      refuseLinkedFolder(git);
      const present = listIfExists(join(git.root, SHARD_FOLDER)).map((name) => `${SHARD_FOLDER}/${name}`);
      return [...present, ...(await skipped())].filter(isShardFile);
    },
    read: async (paths) => {
      const files = new Map(paths.map((path) => [path, readFile(git, path)]));
      const absent = paths.filter((path) => isShardFile(path) && !files.get(path));
      const inIndex = absent.length > 0 ? await skipped() : undefined;
      const wanted = absent.filter((path) => inIndex?.has(path));
      for await (const [path, bytes] of readBlobs(git, wanted, (path) => `:${path}`)) files.set(path, bytes);
      return paths.map((path) => files.get(path));
    },
  };
}

function readFile(git: Git, path: string): Buffer | undefined {
  const stats = lstatIfExists(join(git.root, path));
  if (stats && (!stats.isFile() || stats.size > MAX_DOCUMENT_BYTES)) {
    throw new S3lfsError('bad-manifest', `${path} is not a regular file of up to 256 MiB`, {
      hint: 'restore it from git',
    });
  }
  return stats && readIfExists(join(git.root, path));
}

function refuseLinkedFolder(git: Git): void {
  if (!lstatIfExists(join(git.root, SHARD_FOLDER))?.isSymbolicLink()) return;
  throw new S3lfsError('bad-manifest', `${SHARD_FOLDER} is a symbolic link`, { hint: 'make it a folder' });
}

function isSparse(git: Git): boolean {
  return git.flag('core.sparsecheckout', false);
}

/** The shards that a sparse checkout keeps off the disk. Git's index has them. */
async function skippedShards(git: Git): Promise<Set<string>> {
  return new Set(await skippedFiles(git, [SHARD_FOLDER]));
}

export function hasManifest(folder: string): boolean {
  return [MANIFEST_FILE, JSON_MANIFEST_FILE].some((name) => existsSync(join(folder, name)));
}
