import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Git } from './git.js';
import { splitNul } from './nul.js';

/** Runs `git update-index` on the index of the commit that is being made. */
export async function updateCommitIndex(git: Git, args: string[], input?: string): Promise<void> {
  const command = ['update-index', '--verbose', ...args];
  await git.run(command, { input });
  // `git commit PATH` commits from a temporary index, and holds the real one in index.lock until it is done.
  const held = join(git.gitDir, 'index.lock');
  if (basename(process.env.GIT_INDEX_FILE ?? '').startsWith('next-index-') && existsSync(held)) {
    await git.run(command, { input, env: { GIT_INDEX_FILE: held } });
  }
}

export interface IndexedFile {
  path: string;
  oid: string;
  mode: string;
  /** 0, or in a conflict 1 for the base, 2 for ours and 3 for theirs. */
  stage: number;
}

/** What git's index has under `paths`; by default, everything. */
export async function listIndex(git: Git, paths: string[] = []): Promise<IndexedFile[]> {
  return splitNul(await git.run(['ls-files', '-z', '--stage', '--', ...paths])).map((line) => {
    const [, mode = '', oid = '', stage, path = ''] = /^(\d+) (\w+) (\d)\t(.*)$/s.exec(line) ?? [];
    return { path, oid, mode, stage: Number(stage) };
  });
}
