import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { listChanges, type ChangedPath } from '../../clone/assets/changes.js';
import { scanWorkTree } from '../../clone/assets/scan.js';
import { removeEmptyParents } from '../../clone/files/writer.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import type { Entries } from '../../manifest/entry.js';
import { renameFile } from '../../support/platform.js';

export type Move = ChangedPath & { oldPath: string };

/** The files that have another name than in the last commit. */
export async function findMoves(workTree: WorkTree, entries: Entries): Promise<Move[]> {
  const { changes } = await listChanges(workTree, entries, await scanWorkTree(workTree, entries));
  return changes.filter((change): change is Move => change.state === 'moved');
}

/** Gives files that were moved by hand their old names again. */
export function moveBack({ git }: WorkTree, moves: Move[]): void {
  for (const { path, oldPath } of moves) {
    const [from, to] = [join(git.root, path), join(git.root, oldPath)];
    mkdirSync(dirname(to), { recursive: true });
    renameFile(from, to);
    removeEmptyParents(git.root, from);
  }
}
