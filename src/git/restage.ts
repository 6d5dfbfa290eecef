import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { remove, temporaryBeside } from '../support/files.js';
import { readBlobs } from './blobs.js';
import { listTree, type ChangedFile } from './commits.js';
import type { Git } from './git.js';
import { listIndex, setInIndex, SUBMODULE_MODE, type IndexedFile } from './index-files.js';

/** Stages the changes that `tree` made to `files`, on top of what the index has now. One that does not merge is left out. */
export async function restageFiles(git: Git, tree: string, files: ChangedFile[]): Promise<void> {
  if (files.length === 0) return;
  const indexed = new Map((await listIndex(git)).map(({ path, oid }) => [path, oid]));
  const modes = new Map((await listTree(git, tree)).map(({ path, mode }) => [path, mode]));
  const staged: Omit<IndexedFile, 'stage'>[] = [];
  for (const { path, before, after } of files) {
    const [base] = before;
    const now = indexed.get(path);
    if (after === undefined) {
      if (now !== undefined && now === base) staged.push({ path, mode: '0', oid: now });
      continue;
    }
    const oid =
      now === base || now === after ? after : now && base && (await mergeBlobs(git, [now, base, after]));
    if (oid) staged.push({ path, mode: modes.get(path) ?? SUBMODULE_MODE, oid });
  }
  await setInIndex(git, staged);
}

async function mergeBlobs(git: Git, blobs: string[]): Promise<string | undefined> {
  const files: string[] = [];
  try {
    for await (const [, bytes = ''] of readBlobs(git, blobs)) {
      const file = temporaryBeside(join(git.gitDir, 'merge'));
      files.push(file);
      writeFileSync(file, bytes);
    }
    const isClean = await git.run(['merge-file', '--quiet', ...files]).then(
      () => true,
      () => false,
    );
    return isClean ? await git.line(['hash-object', '-w', '--no-filters', files[0] ?? '']) : undefined;
  } finally {
    for (const file of files) remove(file);
  }
}
