import { join } from 'node:path';
import { once } from '../../support/async.js';
import { groupBy } from '../../support/collections.js';
import { lstatIfExists, signatureOf } from '../../support/files.js';
import type { Session } from '../session/session.js';
import { findLfsObject } from '../../git/lfs.js';

/** Finds content on this disk by hash. */
export class LocalCopies {
  private readonly byBase = once(() => {
    const { state } = this.session;
    return groupBy(state.paths(), (path) => state.base(path)?.sha256);
  });

  constructor(private readonly session: Session) {}

  /** A file that held exactly this content when it was last looked at. */
  exact(sha256: string): string | undefined {
    const { state, cache, snapshots } = this.session;
    return (
      snapshots.find(sha256) ??
      cache.find(sha256) ??
      this.inWorkTree(sha256, (path, signature) => state.hashOf(path, signature) === sha256) ??
      findLfsObject(this.session.git, sha256)
    );
  }

  /** Like `exact`, or else a file that has been edited since. */
  close(sha256: string): string | undefined {
    return this.exact(sha256) ?? this.inWorkTree(sha256, () => true);
  }

  /** Makes a file that has just arrived findable. */
  add(sha256: string, path: string): void {
    this.byBase().set(sha256, [path]);
  }

  private inWorkTree(
    sha256: string,
    accept: (path: string, signature: string) => boolean,
  ): string | undefined {
    for (const path of this.byBase().get(sha256) ?? []) {
      const file = join(this.session.git.root, path);
      const stats = lstatIfExists(file);
      if (stats?.isFile() && accept(path, signatureOf(stats))) return file;
    }
    return undefined;
  }
}
