import { readBlobs } from '../git/blobs.js';
import { commitsChanging, type Commit } from '../git/commits.js';
import type { Git } from '../git/git.js';
import { hasCode, type S3lfsError } from '../support/errors.js';
import { MANIFEST_FILE } from '../worktree/own-files.js';
import { sameEntry, type Entry } from './entry.js';
import { Manifest, type Header } from './manifest.js';

/** An entry that differs from its version in every parent. `before` is from the first parent. */
export interface Change {
  path: string;
  before?: Entry;
  after?: Entry;
}

export interface Revision {
  commit: Commit;
  header?: Header;
  changes: Change[];
  /** Why the commit's manifest cannot be read. */
  problem?: S3lfsError;
}

/** Every commit that any ref or reflog reaches. */
export const ALL_COMMITS = ['--all', '--reflog'];

export async function manifestAt(git: Git, commit: string): Promise<Manifest | undefined> {
  for await (const bytes of readBlobs(git, [`${commit}:${MANIFEST_FILE}`])) {
    if (bytes) return Manifest.parse(bytes, `${MANIFEST_FILE} in ${commit.slice(0, 12)}`);
  }
  return undefined;
}

/** What each commit of `range` did to the manifest, children first. It takes two processes, however long. */
export async function* revisionsOf(git: Git, range: string[]): AsyncGenerator<Revision> {
  const commits = await commitsChanging(git, range, [MANIFEST_FILE]);
  // One commit's "before" is mostly the next one's "after", so each is read and parsed once.
  const needed = commits.map(
    ({ files }) =>
      new Set(files.flatMap(({ before, after }) => [after ?? [], ...before].flatMap((oid) => oid ?? []))),
  );
  const blobs = readBlobs(
    git,
    needed.flatMap((oids, index) => [...oids].filter((oid) => !needed[index - 1]?.has(oid))),
  );
  let parsed = new Map<string | undefined, Manifest | S3lfsError | undefined>();
  try {
    for (const [index, { commit, files }] of commits.entries()) {
      const earlier = parsed;
      parsed = new Map();
      for (const oid of needed[index] ?? []) {
        const bytes = earlier.has(oid) ? undefined : await blobs.next();
        parsed.set(
          oid,
          bytes?.done === false && bytes.value ? tryParse(bytes.value, commit) : earlier.get(oid),
        );
      }
      for (const file of files) {
        const after = parsed.get(file.after);
        if (after instanceof Error) yield { commit, changes: [], problem: after };
        else {
          const parents = file.before
            .map((oid) => parsed.get(oid))
            .map((each) => (each instanceof Error ? undefined : each));
          yield { commit, header: after?.header, changes: changesFrom(parents, after) };
        }
      }
    }
  } finally {
    await blobs.return(undefined);
  }
}

function tryParse(bytes: Buffer, commit: Commit): Manifest | S3lfsError {
  try {
    return Manifest.parse(bytes, `${MANIFEST_FILE} in or before ${commit.id.slice(0, 12)}`);
  } catch (error) {
    if (hasCode(error, 'bad-manifest')) return error;
    throw error;
  }
}

function changesFrom(parents: (Manifest | undefined)[], manifest: Manifest | undefined): Change[] {
  const changes: Change[] = [];
  const compare = (path: string, after: Entry | undefined) => {
    if (parents.some((parent) => sameEntry(parent?.entries.get(path), after))) return;
    changes.push({ path, before: parents[0]?.entries.get(path), after });
  };
  for (const [path, entry] of manifest?.entries ?? []) compare(path, entry);
  for (const path of parents[0]?.entries.keys() ?? [])
    if (!manifest?.entries.has(path)) compare(path, undefined);
  return changes;
}

/** Of `files`, which maps paths to hashes, those that some commit's manifest names. */
export async function findInHistory(git: Git, files: Map<string, string>): Promise<Set<string>> {
  const found = new Set<string>();
  if (files.size === 0) return found;
  for await (const { changes } of revisionsOf(git, ALL_COMMITS)) {
    for (const { path, after } of changes) if (after && after.sha256 === files.get(path)) found.add(path);
    if (found.size === files.size) break;
  }
  return found;
}
