import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { Session } from '../../clone/session/session.js';
import type { DvcObjects } from '../../dvc/objects.js';
import { filesIn, keyOf, type DvcObject, type FolderFile, type Output } from '../../dvc/outputs.js';
import { distinct } from '../../support/collections.js';
import { remove } from '../../support/files.js';
import { PathGuard } from '../../worktree/path-guard.js';
import type { Notes } from './notes.js';

/** One version of one file. */
export interface DvcFile extends DvcObject {
  path: string;
  executable: boolean;
  isImport: boolean;
}

/** What cannot be brought over. */
export interface Missing {
  path: string;
  /** Which version, where DVC names one. */
  md5?: string;
  reason: string;
}

/** The files of outputs. */
export class Survey {
  readonly missing: Missing[] = [];
  private readonly lists = new Map<string, FolderFile[]>();
  private readonly guard: PathGuard;

  constructor(
    private readonly session: Session,
    private readonly objects: DvcObjects,
    private readonly notes: Notes,
  ) {
    this.guard = new PathGuard(session.git);
  }

  /** Reads each folder's list, and gives every version of every file once, in the order of `outputs`. */
  async read(outputs: Output[], scratch: string): Promise<DvcFile[]> {
    const folders = distinct(
      outputs.filter(({ md5, files, problem }) => md5.endsWith('.dir') && !files && !problem),
      keyOf,
    );
    await this.objects.find(folders.filter((folder) => !this.notes.listOf(folder)));
    for (const folder of folders) {
      const fetched =
        this.notes.listOf(folder) ?? (await this.objects.fetch(folder, join(scratch, 'list')))?.file;
      const bytes = fetched === undefined ? undefined : readFileSync(fetched);
      const list = filesIn(bytes);
      if (list) this.lists.set(keyOf(folder), list);
      if (list && bytes) this.notes.addList(folder, bytes);
    }
    remove(join(scratch, 'list'));

    const files = new Map<string, DvcFile>();
    for (const output of distinct(outputs, (each) =>
      each.files ? JSON.stringify(each) : keyOf(each) + each.path,
    )) {
      const { path, md5, problem } = output;
      if (problem !== undefined) this.missing.push({ path, reason: problem });
      else if (isFolder(output) && !output.files && !this.lists.has(keyOf(output))) this.lacks(output);
      for (const file of this.allFilesOf(output)) {
        const unsafe = this.guard.nameProblem(file.path);
        if (unsafe === undefined) files.set(keyOf(file) + file.path, file);
        else this.missing.push({ path: file.path, md5, reason: `its path ${unsafe}` });
      }
    }
    return [...files.values()];
  }

  filesOf(output: Output): DvcFile[] {
    return this.allFilesOf(output).filter(({ path }) => this.guard.nameProblem(path) === undefined);
  }

  lacks(file: DvcFile): void {
    const reason = this.objects.whyMissing(file);
    this.missing.push({
      path: file.path,
      md5: file.md5,
      reason: file.isImport ? `it is an import, and ${reason}` : reason,
    });
  }

  private allFilesOf(output: Output): DvcFile[] {
    const { path, md5, isLegacy, remote, executable, isImport, problem } = output;
    if (problem !== undefined) return [];
    const files = isFolder(output)
      ? (output.files ?? this.lists.get(keyOf(output)) ?? [])
      : [{ relpath: '', md5 }];
    return files.map((file) => ({
      path: posix.join(path, file.relpath),
      md5: file.md5,
      isLegacy,
      remote,
      executable,
      isImport,
    }));
  }
}

export function isFolder({ md5, files }: Output): boolean {
  return files !== undefined || md5.endsWith('.dir');
}
