import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readBlobs } from '../../git/blobs.js';
import { findCommit, listTree } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { LFS_CONFIG_FILE, SERVER_URL } from '../../git/lfs/server-url.js';
import { fetchBlobs } from '../../git/skeleton.js';
import { oidsOf } from '../../support/collections.js';
import { CONFIG_FILE, isManifestPath } from '../../worktree/own-files.js';

/** Gives a clone with no files the manifest, the settings and the attributes of a commit, if it has that commit. */
export async function adoptSettings(git: Git, commit: string): Promise<void> {
  if ((await findCommit(git, commit)) === undefined) return;
  const settings = [CONFIG_FILE, LFS_CONFIG_FILE];
  const files = (await listTree(git, commit)).filter(
    ({ path }) => isManifestPath(path) || settings.includes(path),
  );
  await fetchBlobs(git, oidsOf(files));
  // An old commit's Git LFS files may have been imported since.
  for (const tip of ['HEAD', commit])
    for await (const [name, bytes] of readBlobs(git, settings, (path) => `${tip}:${path}`))
      if (bytes && (name === CONFIG_FILE ? tip === commit : bytes.includes(SERVER_URL)))
        writeFileSync(join(git.root, name), bytes);
  await git.run(['read-tree', commit]);
}
