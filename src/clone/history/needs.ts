import type { Git } from '../../git/git.js';
import type { Entries, Entry } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import { manifestAt, revisionSince, revisionsOf, sidesOf } from '../../manifest/history.js';
import type { ManifestView } from '../../manifest/manifest.js';
import { getOrSet, groupBy, pathsOf } from '../../support/collections.js';
import type { S3lfsError } from '../../support/errors.js';

/** A version of an asset that must be in a bucket. */
export interface Need {
  path: string;
  entry: Entry;
  previous?: Entry;
  /** Paths from which the commit took this content away. */
  twins?: string[];
  /** Only commits that a remote already has brought it in, and nothing says that the bucket lacks it. */
  isInherited?: boolean;
  /** A Git LFS pointer names it, and no entry. */
  isPointer?: boolean;
}

/** Collects needs, without repeats, by the bucket that their manifest names. */
export class Needs {
  /** The manifests that could not be read. */
  readonly problems: S3lfsError[] = [];
  private readonly stores = new Map<string, { header: Header; needs: Map<string, Need> }>();

  /** Adds the entries that the commits of `range` brought in. */
  async addCommits(
    git: Git,
    range: string[],
    { accept, isInherited = false }: { accept?: (entry: Entry) => boolean; isInherited?: boolean } = {},
  ): Promise<void> {
    for await (const { commit, header, changes, hasMoved, problems } of revisionsOf(git, range)) {
      this.problems.push(...problems);
      if (hasMoved) this.addManifest(await manifestAt(git, commit.id), accept);
      const origins = groupBy(changes, ({ before }) => before?.sha256);
      for (const { path, before, after } of changes) {
        if (!header || !after || accept?.(after) === false) continue;
        const twins = pathsOf(origins.get(after.sha256)?.slice(0, 2) ?? []);
        this.add(header, { path, entry: after, previous: before, twins, isInherited });
      }
    }
  }

  /**
   * Adds what `tip` names, but for what any of the `trusted` commits names in the same store. It fails if the tip's
   * manifest cannot be read. Call it after `addCommits`.
   */
  async addTip(git: Git, tip: string, trusted: string[]): Promise<void> {
    let found: { header?: Header; entries: Entries } | undefined;
    for (const commit of trusted) {
      const revision = await revisionSince(git, commit, tip);
      if (!revision) return;
      if (revision.problems[0]) throw revision.problems[0];
      if (revision.hasMoved) continue;
      const changes = revision.changes.filter(({ path }) => found?.entries.has(path) ?? true);
      found = { header: revision.header, entries: sidesOf(changes)[1] };
      if (found.entries.size === 0) return;
    }

    // With no commit to compare with, `addCommits` has seen all that is new. After a move of the store, all is.
    const isInherited = found !== undefined || trusted.length === 0;
    const { header, entries = [] } = found ?? (await manifestAt(git, tip)) ?? {};
    if (header) for (const [path, entry] of entries) this.add(header, { path, entry, isInherited });
  }

  addManifest(manifest: ManifestView | undefined, accept: (entry: Entry) => boolean = () => true): void {
    if (!manifest) return;
    for (const [path, entry] of manifest.entries)
      if (accept(entry)) this.add(manifest.header, { path, entry });
  }

  add(header: Header, need: Need): void {
    const store = this.storeOf(header);
    const id = `${need.entry.sha256} ${String(need.entry.size)} ${need.path}`;
    const known = store.needs.get(id);
    if (!known || !(known.previous ?? need.isInherited)) store.needs.set(id, need);
  }

  /** Older versions come first, so that newer ones can reuse their chunks. */
  byStore(): { header: Header; needs: Need[] }[] {
    return Array.from(this.stores.values(), ({ header, needs }) => ({
      header,
      needs: [...needs.values()].reverse(),
    }));
  }

  all(): Need[] {
    return this.byStore().flatMap(({ needs }) => needs);
  }

  private storeOf(header: Header) {
    return getOrSet(this.stores, JSON.stringify(header), () => ({
      header,
      needs: new Map<string, Need>(),
    }));
  }
}
