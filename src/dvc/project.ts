import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Git } from '../git/git.js';
import { ifPossible } from '../support/errors.js';
import { readIfExists } from '../support/files.js';
import { pipelineOf } from './history.js';
import { isPointerFile, outputsOf, type Output } from './outputs.js';

/** The `.dvc` folder of each project in the work tree, the outputs of its pointers on disk, and whether it has pipelines. */
export async function readWorkTree(
  git: Git,
): Promise<{ folders: string[]; outputs: Output[]; hasPipelines: boolean }> {
  const pathspecs = ['*.dvc', '*dvc.lock', '*.dvc/config'];
  const paths = [
    ...new Set(
      await git.list(['ls-files', '-z', '--cached', '--others', '--exclude-standard', '--', ...pathspecs]),
    ),
  ];
  const read = (path: string) => ifPossible(() => readIfExists(join(git.root, path)));
  const folders = ['.dvc', ...paths.flatMap((path) => /^(.*\/\.dvc)\/config$/s.exec(path)?.[1] ?? [])];
  const outputs = paths.filter(isPointerFile).flatMap((path) => {
    const bytes = read(path);
    return bytes ? outputsOf(path, bytes, path.endsWith('.lock') ? read(pipelineOf(path)) : undefined) : [];
  });
  return {
    folders: folders.map((folder) => join(git.root, folder)).filter((folder) => existsSync(folder)),
    outputs,
    hasPipelines: paths.some((path) => path.endsWith('dvc.lock')),
  };
}
