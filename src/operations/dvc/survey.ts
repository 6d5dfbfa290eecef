import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { Session } from '../../clone/session/session.js';
import type { DvcObjects } from '../../dvc/objects.js';
import { filesIn, keyOf, type DvcObject, type FolderFile, type Output } from '../../dvc/outputs.js';
import { listFolder } from '../../dvc/check.js';
import type { Twins } from './twins.js';
import { distinct, getOrSet } from '../../support/collections.js';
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
  /** What would let it be brought over. */
  fix?: string;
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
    private readonly twins: Twins,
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
      const bytes =
        fetched === undefined
          ? await listFolder(join(this.session.git.root, folder.path), folder).catch(() => undefined)
          : readFileSync(fetched);
      const list = filesIn(bytes) ?? this.listInTwin(folder);
      if (list) this.lists.set(keyOf(folder), list);
      if (bytes && filesIn(bytes)) this.notes.addList(folder, bytes);
    }
    remove(join(scratch, 'list'));

    const files = new Map<string, DvcFile>();
    for (const output of distinct(outputs, (each) =>
      each.files ? JSON.stringify(each) : keyOf(each) + each.path,
    )) {
      const { path, md5, problem, isImport } = output;
      const fix = isImport ? 'download it with `dvc update PATH`' : undefined;
      if (problem !== undefined) this.missing.push({ path, reason: problem, fix });
      else if (isFolder(output) && !output.files && !this.lists.has(keyOf(output))) this.lacks(output);
      for (const file of this.allFilesOf(output)) {
        const { sha256, size = 0 } = this.twins(output)?.get(file.path) ?? {};
        if (sha256 !== undefined) getOrSet(this.notes.contents, keyOf(file), () => ({ sha256, size }));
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
    const { reason, fix } = this.objects.whyMissing(file);
    this.missing.push({
      path: file.path,
      md5: file.md5,
      reason: file.isImport ? `it is an import, and ${reason}` : reason,
      fix,
    });
  }

  /** A twin has no MD5s, so the start of each SHA-256 stands in for one. */
  private listInTwin(folder: Output): FolderFile[] | undefined {
    const entries = this.twins(folder);
    return (
      entries &&
      Array.from(entries, ([path, { sha256 }]) => ({
        relpath: posix.relative(folder.path, path),
        md5: sha256.slice(0, 32),
      }))
    );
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
