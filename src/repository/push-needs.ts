import type { Git } from '../git/git.js';
import type { Entry } from '../manifest/entry.js';
import { revisionsOf } from '../manifest/history.js';
import type { Header, Manifest } from '../manifest/manifest.js';
import type { S3lfsError } from '../support/errors.js';

/** A version of an asset that must be in a bucket. */
export interface Need {
  path: string;
  entry: Entry;
  previous?: Entry;
}

/** Collects needs, without repeats, by the bucket that their manifest names. */
export class Needs {
  /** The manifests that could not be read. */
  readonly problems: S3lfsError[] = [];
  private readonly stores = new Map<string, { header: Header; needs: Map<string, Need> }>();

  /** Adds the entries that the commits of `range` brought in. */
  async addCommits(git: Git, range: string[], accept: (entry: Entry) => boolean = () => true): Promise<void> {
    for await (const { header, changes, problem } of revisionsOf(git, range)) {
      if (problem) this.problems.push(problem);
      for (const { path, before, after } of changes) {
        if (header && after && accept(after)) this.add(header, { path, entry: after, previous: before });
      }
    }
  }

  addManifest(manifest: Manifest | undefined, accept: (entry: Entry) => boolean = () => true): void {
    if (!manifest) return;
    for (const [path, entry] of manifest.entries)
      if (accept(entry)) this.add(manifest.header, { path, entry });
  }

  add(header: Header, need: Need): void {
    const key = JSON.stringify(header);
    const store = this.stores.get(key) ?? { header, needs: new Map<string, Need>() };
    this.stores.set(key, store);
    const id = need.entry.sha256 + need.path;
    if (!store.needs.get(id)?.previous) store.needs.set(id, need);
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
}
