import { join } from 'node:path';
import type { Git } from '../../git/git.js';
import {
  findLfsObject,
  lfsFolder,
  type Pointer,
  type PointerChange,
  pointerRevisions,
} from '../../git/lfs/pointers.js';
import { listCommits, remotesOf } from '../../git/whole-history.js';
import type { Content } from '../../store/index.js';
import { groupBy, idsOf } from '../../support/collections.js';
import { listIfExists } from '../../support/files.js';
import { unpushedCommits } from '../history/local-work.js';

// Git LFS names an object by its hash alone. Git's history says which path it is a version of.

/** `age` counts the commits that are listed before its own, which include its descendants. */
type Change = PointerChange & { commit: string; age: number };

/** What the commits that no remote has did to Git LFS's files. */
export class UnpushedPointers {
  private readonly byHash: Map<string, Change[]>;

  private constructor(
    private readonly git: Git,
    private readonly changes: Change[],
  ) {
    this.byHash = groupBy(changes, ({ after }) => after.sha256);
  }

  static async load(git: Git): Promise<UnpushedPointers> {
    return new UnpushedPointers(
      git,
      await changesIn(git, await unpushedCommits(git, ['HEAD', 'branches', 'tags'])),
    );
  }

  pathOf(sha256: string): string {
    return this.byHash.get(sha256)?.[0]?.path ?? '';
  }

  ageOf(sha256: string): number {
    return this.byHash.get(sha256)?.at(-1)?.age ?? 0;
  }

  /** The version that the object replaced, if that is not pushed either. */
  parentOf(sha256: string): Content | undefined {
    const before = this.byHash.get(sha256)?.at(-1)?.before;
    return before && this.byHash.has(before.sha256) ? before : undefined;
  }

  /** The last version of the object's path that has been pushed. */
  pushedBefore(sha256: string): Content | undefined {
    let before: Pointer | undefined;
    const seen = new Set<string>();
    for (let hash = sha256; this.byHash.has(hash) && !seen.has(hash); hash = before?.sha256 ?? '') {
      seen.add(hash);
      before = this.byHash.get(hash)?.at(-1)?.before;
    }
    return before;
  }

  /** The commits that a push of `hashes` is sure to bring, since they alone have one. */
  commitsOf(hashes: string[]): string[] {
    const commits = hashes.flatMap((sha256) => {
      const holders = new Set(this.byHash.get(sha256)?.map(({ commit }) => commit));
      return holders.size === 1 ? [...holders] : [];
    });
    return [...new Set(commits)];
  }

  /** The objects of such commits, and of their ancestors. */
  async objectsUpTo(commits: string[]): Promise<Content[]> {
    if (commits.length === 0) return [];
    const pushed = new Set(idsOf(await listCommits(this.git, await unpushedCommits(this.git, [commits]))));
    return this.changes.flatMap(({ commit, after }) => (pushed.has(commit) ? after : []));
  }
}

/** How many of the newest commits are searched, in turn. */
const DEPTHS = [8, 128, 2048];

/** Finds, for an object, another version of its path that Git LFS has on this disk. */
export class SimilarObjects {
  private readonly depths: number[];
  private byHash = new Map<string, PointerChange[]>();
  private byPath = new Map<string, PointerChange[]>();

  constructor(private readonly git: Git) {
    // In a clone with no trees, each commit that is searched costs a connection to the git host.
    const isTreeless = remotesOf(git).some((remote) =>
      git.value(`remote.${remote}.partialclonefilter`)?.includes('tree:'),
    );
    this.depths = DEPTHS.slice(0, isTreeless ? 1 : undefined);
  }

  async find(hashes: string[]): Promise<Map<string, Content>> {
    const found = new Map<string, Content>();
    if (listIfExists(join(lfsFolder(this.git), 'objects')).length === 0) return found;
    for (let depth; ;) {
      for (const sha256 of hashes) {
        const relative = found.get(sha256) ?? this.nearest(sha256);
        if (relative) found.set(sha256, relative);
      }
      const isOpen = (sha256: string) =>
        !found.has(sha256) && (this.byHash.get(sha256)?.some(({ before }) => before) ?? true);
      if (!hashes.some(isOpen) || (depth = this.depths.shift()) === undefined) return found;
      const changes = await changesIn(this.git, [`--max-count=${depth}`, '--all']);
      this.byHash = groupBy(changes, ({ after }) => after.sha256);
      this.byPath = groupBy(changes, ({ path }) => path);
    }
  }

  private nearest(sha256: string): Content | undefined {
    const [own] = this.byHash.get(sha256) ?? [];
    const changes = this.byPath.get(own?.path ?? '') ?? [];
    const index = own ? changes.indexOf(own) : 0;
    const byAge = [...changes.slice(index), ...changes.slice(0, index).reverse()];
    return byAge
      .flatMap(({ after, before }) => [after, before])
      .find((pointer) => pointer && pointer.sha256 !== sha256 && findLfsObject(this.git, pointer.sha256));
  }
}

/** The changes only save work, so a history that cannot be read counts as empty. */
async function changesIn(git: Git, range: string[]): Promise<Change[]> {
  const revisions = await pointerRevisions(git, range).catch(() => []);
  return revisions.flatMap(({ commit, changes }, age) =>
    changes.map((change) => ({ ...change, commit: commit.id, age })),
  );
}
