import { readBlobs } from '../git/blobs.js';
import type { Git } from '../git/git.js';
import { hasCode } from '../support/errors.js';
import { MANIFEST_FILE } from '../worktree/own-files.js';
import { Manifest } from './manifest.js';

/** Of `files`, which maps paths to hashes, those that some commit's manifest names. */
export async function findInHistory(git: Git, files: Map<string, string>): Promise<Set<string>> {
  const found = new Set<string>();
  if (files.size === 0) return found;
  const log = await git.run([
    'log',
    '--all',
    '--reflog',
    '--full-history',
    '-m',
    '--root',
    '--raw',
    '--no-abbrev',
    '--no-renames',
    '--format=',
    '--',
    MANIFEST_FILE,
  ]);
  const blobs = new Set(Array.from(log.matchAll(/^:\d+ 100\d+ \w+ (\w+)/gm), ([, blob = '']) => blob));
  const hashes = [...files.values()];
  for await (const bytes of readBlobs(git, [...blobs])) {
    if (!bytes || (hashes.length < 100 && !hashes.some((sha256) => bytes.includes(sha256)))) continue;
    try {
      const { entries } = Manifest.parse(bytes, MANIFEST_FILE);
      for (const [path, sha256] of files) if (entries.get(path)?.sha256 === sha256) found.add(path);
    } catch (error) {
      if (!hasCode(error, 'bad-manifest')) throw error;
    }
    if (found.size === files.size) break;
  }
  return found;
}
