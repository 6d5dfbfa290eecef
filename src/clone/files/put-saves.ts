import { chmodSync, lstatSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { workTreeFile } from '../../local/files.js';
import { Saves, type Save } from '../../local/saves.js';
import { stampOf } from '../../local/stamp.js';
import { hashesOf, pathsOf } from '../../support/collections.js';
import { copyNow } from '../../support/copy.js';
import { S3lfsError } from '../../support/errors.js';
import { flush, lstatIfExists, remove } from '../../support/files.js';
import { hashFile } from '../../support/hash.js';
import { makeFolders } from '../../support/sharing.js';
import { PathGuard } from '../../worktree/path-guard.js';
import { currentChanges } from '../assets/changes.js';
import { keepSaves } from '../copies/keep-saves.js';
import { toFailure, type Failure } from '../session/events.js';
import type { WorkTree } from '../session/work-tree.js';
import { swapFile, temporaryIn } from './swap-file.js';
import { removeEmptyParents } from './writer.js';

export interface PutSaves {
  /** The paths that now have what was wanted. */
  done: string[];
  /** The edits that were replaced, as the saves that they now are. */
  replaced: Save[];
  failures: Failure[];
}

/** Gives each path its save, or with none, no file. An edit that is there becomes a save first. */
export async function putSaves(workTree: WorkTree, wanted: Map<string, Save | undefined>): Promise<PutSaves> {
  const { git } = workTree;
  const [guard, { copies }] = [new PathGuard(git), new Saves(git)];
  const saves = [...wanted.values()].filter((save) => save !== undefined);
  const stamps = new Map(
    Array.from(wanted.keys(), (path) => {
      const stats = guard.problem(path) ? undefined : lstatIfExists(join(git.root, path));
      return [path, stats && stampOf(stats)];
    }),
  );
  // An ignored file is in no list of changes, and in no commit either.
  const [changed, inGit] = [new Set(pathsOf(await currentChanges(workTree))), await git.indexedPaths()];
  const isCommitted = (path: string) => !changed.has(path) && (inGit.has(path) || workTree.state.base(path));
  const edits = [...stamps].flatMap(([path, stamp]) => (stamp && !isCommitted(path) ? path : []));
  const kept = await keepSaves(workTree, edits, { isForced: true, spared: hashesOf(saves) });
  const [unkept, failures, done] = [new Set(pathsOf(kept.failures)), kept.failures, new Set<string>()];

  for (const [path, save] of wanted) {
    if (unkept.has(path)) continue;
    const file = join(git.root, path);
    let staged: string | undefined;
    try {
      const problem = guard.problem(path);
      if (problem) throw problem;
      const source = save && (await checkedCopy(copies.find(save.sha256), save));
      const stage = (folder: string) => {
        if (staged !== undefined) remove(staged);
        makeFolders(folder);
        copyNow(source ?? '', (staged = temporaryIn(folder)));
        const { mode } = lstatSync(staged);
        chmodSync(staged, save?.executable ? mode | ((mode & 0o444) >> 2) : mode & ~0o111);
        flush(staged);
        return { file: staged, stats: lstatSync(staged, { bigint: true }) };
      };
      if (save) mkdirSync(dirname(file), { recursive: true });
      const folder = workTreeFile(git, 'partial');
      swapFile({ file, seen: stamps.get(path), folder, stage: save && stage, keep: () => undefined });
      if (!save) removeEmptyParents(git.root, file);
      done.add(path);
    } catch (error) {
      if (staged !== undefined) remove(staged);
      failures.push(toFailure(path, error));
    }
  }
  // What has come back is the last save again.
  await keepSaves(
    workTree,
    pathsOf(saves).filter((path) => done.has(path)),
    { isForced: true, spared: hashesOf(kept.saves) },
  );
  const replaced = kept.saves.filter(
    ({ path, sha256 }) => done.has(path) && sha256 !== wanted.get(path)?.sha256,
  );
  return { done: [...done], replaced, failures };
}

async function checkedCopy(file: string | undefined, { sha256 }: Save): Promise<string> {
  if (file !== undefined && (await hashFile(file)) === sha256) return file;
  throw new S3lfsError('corrupt', 'the copy of that save is damaged or gone', {
    hint: "`s3lfs app` shows any others in the file's history",
  });
}
