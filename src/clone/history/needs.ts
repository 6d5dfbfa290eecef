import type { Git } from '../../git/git.js';
import type { Entry } from '../../manifest/entry.js';
import { manifestAt, revisionsOf } from '../../manifest/history.js';
import type { Header } from '../../manifest/header.js';
import type { Manifest } from '../../manifest/manifest.js';
import type { S3lfsError } from '../../support/errors.js';
import { groupBy } from '../../support/collections.js';

/** A version of an asset that must be in a bucket. */
export interface Need {
  path: string;
  entry: Entry;
  previous?: Entry;
  /** Paths from which the commit took this content away. */
  twins?: string[];
  /** The content's size, once a local copy has shown it. */
  size?: number;
}

/** Collects needs, without repeats, by the bucket that their manifest names. */
export class Needs {
  /** The manifests that could not be read. */
  readonly problems: S3lfsError[] = [];
  private readonly stores = new Map<
    string,
    { header: Header; needs: Map<string, Need>; edited: Set<string> }
  >();

  /** Adds the entries that the commits of `range` brought in. Without `accept`, it also notes the assets that they changed. */
  async addCommits(git: Git, range: string[], accept?: (entry: Entry) => boolean): Promise<void> {
    for await (const { commit, header, changes, hasMoved, problem } of revisionsOf(git, range)) {
      if (problem) this.problems.push(problem);
      if (hasMoved) this.addManifest(await manifestAt(git, commit.id), accept);
      const origins = groupBy(changes, ({ before }) => before?.sha256);
      for (const { path, before, after } of changes) {
        if (header && before && !accept) this.storeOf(header).edited.add(path);
        if (!header || !after || accept?.(after) === false) continue;
        const twins = origins
          .get(after.sha256)
          ?.slice(0, 2)
          .map((origin) => origin.path);
        this.add(header, { path, entry: after, previous: before, twins });
      }
    }
  }

  addManifest(manifest: Manifest | undefined, accept: (entry: Entry) => boolean = () => true): void {
    if (!manifest) return;
    for (const [path, entry] of manifest.entries)
      if (accept(entry)) this.add(manifest.header, { path, entry });
  }

  add(header: Header, need: Need): void {
    const store = this.storeOf(header);
    const id = `${need.entry.sha256} ${String(need.entry.size)} ${need.path}`;
    if (!store.needs.get(id)?.previous) store.needs.set(id, need);
  }

  /** Older versions come first, so that newer ones can reuse their chunks. */
  byStore(): { header: Header; needs: Need[]; edited: string[] }[] {
    return Array.from(this.stores.values(), ({ header, needs, edited }) => ({
      header,
      edited: [...edited],
      needs: [...needs.values()].reverse(),
    }));
  }

  all(): Need[] {
    return this.byStore().flatMap(({ needs }) => needs);
  }

  private storeOf(header: Header) {
    const key = JSON.stringify(header);
    const store = this.stores.get(key) ?? {
      header,
      needs: new Map<string, Need>(),
      edited: new Set<string>(),
    };
    this.stores.set(key, store);
    return store;
  }
}
