import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { IGNORE_FILE } from '../git/ignore-rules.js';
import { isRecord } from '../support/collections.js';
import { ifPossible } from '../support/errors.js';
import { isYounger, listIfExists, readIfExists, readJson, writeAtomically } from '../support/files.js';
import {
  CONFIG_FILE,
  isShardFile,
  JSON_MANIFEST_FILE,
  MANIFEST_FILE,
  SHARD_FOLDER,
} from '../worktree/own-files.js';
import { workTreeFile } from './files.js';
import type { State } from './state.js';

/** A git command's next hook starts within this time. Later, its number may be another's, as in each new container. */
export const NEXT_HOOK_MS = 3000;

interface Folders {
  root: string;
  gitDir: string;
}

/** The outcome of the last sync, which lets a hook see that it has nothing to do without parsing anything. */
export class SyncMark {
  private readonly file: string;

  constructor(
    private readonly git: Folders,
    private readonly state: State,
  ) {
    this.file = workTreeFile(git, 'synced.json');
  }

  /** A hash of everything that decides which assets the work tree should hold. */
  static fingerprint({ root, gitDir }: Folders): string {
    const hash = createHash('sha256');
    const shards = listIfExists(join(root, SHARD_FOLDER))
      .map((name) => `${SHARD_FOLDER}/${name}`)
      .filter(isShardFile);
    for (const file of [MANIFEST_FILE, JSON_MANIFEST_FILE, CONFIG_FILE, IGNORE_FILE, ...shards])
      hash.update(readIfExists(join(root, file)) ?? '').update('\0');
    const sparse = readIfExists(join(gitDir, 'info', 'sparse-checkout'));
    hash.update(sparse ?? '');
    // Shards outside a sparse checkout change in git's index alone.
    if (sparse && readIfExists(join(root, MANIFEST_FILE))?.includes('manifest_format')) {
      hash.update(
        execFileSync('git', ['ls-files', '--stage', SHARD_FOLDER], { cwd: root, maxBuffer: Infinity }),
      );
    }
    const keys = '^(s3lfs\\.(include|exclude)|core\\.sparsecheckout.*)$';
    hash.update(String(spawnSync('git', ['config', '--get-regexp', keys], { cwd: root }).stdout));
    return hash.update(JSON.stringify([process.env.S3LFS_INCLUDE, process.env.S3LFS_EXCLUDE])).digest('hex');
  }

  /**
   * `complete` when the last sync was for today's manifest, left nothing to do, and no base has changed since. So a
   * command that changes either ends the mark without knowing of it.
   */
  read(): { complete: boolean; gitPid?: unknown } {
    const mark = readJson(this.file);
    if (!isRecord(mark) || mark.facts !== this.withBases(SyncMark.fingerprint(this.git)))
      return { complete: false };
    return {
      complete: mark.complete === true,
      gitPid: isYounger(this.file, NEXT_HOOK_MS) ? mark.gitPid : undefined,
    };
  }

  /** `gitPid` is the git command whose hook did the work. It may run several, and one try is enough. */
  write({ fingerprint, ...mark }: { fingerprint: string; complete: boolean; gitPid?: string }): void {
    ifPossible(() =>
      writeAtomically(this.file, JSON.stringify({ ...mark, facts: this.withBases(fingerprint) })),
    );
  }

  private withBases(fingerprint: string): string {
    return createHash('sha256').update(fingerprint).update(this.state.summary()).digest('hex');
  }
}
