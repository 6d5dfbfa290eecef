import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readBlobsOf } from '../../git/blobs.js';
import type { Git } from '../../git/git.js';
import { IGNORE_FILE } from '../../git/ignore-rules.js';
import { listIndex, updateIndex, type IndexedFile } from '../../git/index-files.js';
import { workTreeFile } from '../../local/files.js';
import { Document } from '../../manifest/document.js';
import { sameEntry, type Entries, type Entry } from '../../manifest/entry.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { followMoves, mergeEntries } from '../../manifest/merge.js';
import { stageManifest, stageRules } from '../../manifest/stage.js';
import { groupBy, isList, isRecord, pathsOf } from '../../support/collections.js';
import { isText, readIfExists, readJson, remove, writeAtomically } from '../../support/files.js';
import { isShardFile, MANIFEST_PATHS } from '../../worktree/own-files.js';

export type Side = 'ours' | 'theirs';

/** The ways out of a merge's conflict, and of one between a file and its entry. */
export const CHOOSE_SIDE =
  'take a side with `s3lfs checkout --ours PATH` or `s3lfs checkout --theirs PATH`, or keep the file with `s3lfs add PATH`';
export const IN_REBASE =
  'in it, --theirs is your own version, and git rebase --continue takes the place of a commit';
export const CHOOSE_FILE = 'keep yours with `s3lfs add PATH`, or take the other with `s3lfs restore PATH`';

export function hasConflictMarkers(file: string): boolean {
  return isText(file) && /^<{7} [^]*^>{7} /m.test(readFileSync(file, 'latin1'));
}

/** The assets that both sides of an unfinished merge changed. Git's index is the record of them. */
export class Conflicts {
  private constructor(
    private readonly git: Git,
    private readonly stages: IndexedFile[],
    private readonly merged: Entries,
    readonly sides: Map<string, Record<Side | 'base' | 'merged', Entry | undefined>>,
  ) {}

  static async load(git: Git): Promise<Conflicts> {
    const files = (await listIndex(git, MANIFEST_PATHS)).filter(({ stage }) => stage > 0);
    const none = () => new Map<string, Entry>();
    const stages = [none(), none(), none()] as const;
    for await (const [{ path: file, stage }, bytes] of readBlobsOf(git, files)) {
      for (const [path, entry] of bytes ? Document.parse(bytes, file, ' on one side').entries : [])
        stages[stage - 1]?.set(path, entry);
    }
    const { merged, conflicts } = mergeEntries(...stages);
    const [base, ours, theirs] = followMoves(...stages);
    const sides = Array.from(conflicts, (path) => {
      return [
        path,
        { base: base.get(path), ours: ours.get(path), theirs: theirs.get(path), merged: merged.get(path) },
      ] as const;
    });
    return new Conflicts(git, files, merged, new Map(sides));
  }

  /** A new merge starts with nothing settled, even if it repeats one that was aborted. */
  static reset(git: Git): void {
    remove(workTreeFile(git, 'settled.json'));
  }

  /** The conflicts for which the user has neither chosen a side nor recorded another version. */
  open(entries: Entries): string[] {
    const settled = new Set(this.settled());
    return [...this.sides].flatMap(([path, { merged }]) =>
      !settled.has(path) && sameEntry(entries.get(path), merged) ? path : [],
    );
  }

  /** Notes that these conflicts are settled. After the last one, it tells git that the manifest is merged. */
  async settle(paths: string[]): Promise<void> {
    if (!paths.some((path) => this.sides.has(path))) return;
    const settled = { id: this.id, paths: [...this.settled(), ...paths] };
    writeAtomically(workTreeFile(this.git, 'settled.json'), JSON.stringify(settled));
    const unmerged = [...new Set(pathsOf(this.stages))];
    // Settling may have changed other shards and the rules, and git neither goes on nor aborts while those are unstaged.
    await stageManifest(this.git, unmerged);
    if ((await listIndex(this.git, [IGNORE_FILE])).every(({ stage }) => stage === 0))
      await stageRules(this.git);
    if (this.open((await readManifest(this.git)).entries).length > 0) return;
    await updateIndex(this.git, ['--add', '--remove', '--', ...unmerged]);
    Conflicts.reset(this.git);
  }

  /** In the shards that are still just as git left them when one side deleted them: the entries that the merge drops. */
  async leftOverEntries(): Promise<Map<string, undefined>> {
    const leftOver = new Map<string, undefined>();
    const survivors = [...groupBy(this.stages, ({ path }) => path).values()].flatMap(([base, side, other]) =>
      base.stage === 1 && side && !other && isShardFile(side.path) ? side : [],
    );
    for await (const [{ path: file }, bytes] of readBlobsOf(this.git, survivors)) {
      const lines = (text: Buffer | undefined) => text?.toString().replaceAll('\r', '');
      if (!bytes || lines(readIfExists(join(this.git.root, file))) !== lines(bytes)) continue;
      for (const path of Document.parse(bytes, file).entries.keys())
        if (!this.merged.has(path)) leftOver.set(path, undefined);
    }
    return leftOver;
  }

  /** Tells this merge from any other. */
  private get id(): string {
    return this.stages.map(({ oid }) => oid).join();
  }

  private settled(): unknown[] {
    const saved = readJson(workTreeFile(this.git, 'settled.json'));
    return isRecord(saved) && saved.id === this.id && isList(saved.paths) ? saved.paths : [];
  }
}
