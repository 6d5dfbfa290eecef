import { CONVERTED } from '../../dvc/history.js';
import { findRevision } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { noManifest } from '../../manifest/manifest-file.js';
import { keepsLfsFiles } from '../settings/lfs-agent.js';
import type { Tree } from './tree.js';

/** Fails for a tree from before s3lfs. */
export async function requireLargeFiles(git: Git, tree: Tree, revision?: string): Promise<void> {
  if ((await tree.header()) || (await keepsLfsFiles(git))) return;
  const twin = CONVERTED + (revision ?? '');
  const hasTwin = revision !== undefined && (await findRevision(git, twin)) !== undefined;
  throw noManifest(revision, hasTwin ? `DVC's files of that revision are in ${twin}` : undefined);
}
