import { join } from 'node:path';
import { S3lfsError } from '../support/errors.js';
import { lstatIfExists, readIfExists, writeDurably } from '../support/files.js';
import { MANIFEST_FILE } from '../worktree/own-files.js';
import { Manifest, MAX_MANIFEST_BYTES } from './manifest.js';

/** The work tree's manifest, if it has one. */
export function findManifest(root: string): Manifest | undefined {
  const file = join(root, MANIFEST_FILE);
  const stats = lstatIfExists(file);
  if (stats && (!stats.isFile() || stats.size > MAX_MANIFEST_BYTES)) {
    throw new S3lfsError('bad-manifest', `${MANIFEST_FILE} is not a regular file of up to 256 MiB`, {
      hint: 'restore it from git',
    });
  }
  const bytes = readIfExists(file);
  return bytes && Manifest.parse(bytes, MANIFEST_FILE);
}

export function readManifest(root: string): Manifest {
  const manifest = findManifest(root);
  if (!manifest) throw noManifest();
  return manifest;
}

export function noManifest(where = 'this repository'): S3lfsError {
  return new S3lfsError('no-manifest', `${where} has no ${MANIFEST_FILE}`, {
    hint: 's3lfs starts with `s3lfs init BUCKET PREFIX`',
  });
}

export function writeManifest(root: string, manifest: Manifest): void {
  writeDurably(join(root, MANIFEST_FILE), manifest.toString());
}
