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

/** For each of `paths` that is unmerged, its objects as base, ours and theirs. */
export async function unmergedFiles(git: Git, paths: string[]): Promise<Map<string, (string | undefined)[]>> {
  const files = new Map<string, (string | undefined)[]>();
  for (const line of splitNul(await git.run(['ls-files', '-z', '--stage', '--', ...paths]))) {
    const [, oid, stage, path] = /^\d+ (\w+) ([123])\t(.*)$/s.exec(line) ?? [];
    if (path === undefined) continue;
    const stages = files.get(path) ?? [undefined, undefined, undefined];
    files.set(path, stages.with(Number(stage) - 1, oid));
  }
  return files;
}
