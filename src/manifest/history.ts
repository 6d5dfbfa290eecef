import { readBlobs } from '../git/blobs.js';
import { commitsChanging, type ChangedFile, type Commit } from '../git/commits.js';
import type { Git } from '../git/git.js';
import { splitNul } from '../git/nul.js';
import type { S3lfsError } from '../support/errors.js';
import {
  isShardFile,
  JSON_MANIFEST_FILE,
  MANIFEST_FILE,
  MANIFEST_PATHS,
  SHARD_FOLDER,
} from '../worktree/own-files.js';
import { Document } from './document.js';
import { sameEntry, type Entry } from './entry.js';
import type { Header } from './header.js';
import { Manifest } from './manifest.js';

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
  /** The header names another place than the first parent's did, so every entry is new there. */
  hasMoved?: boolean;
  /** Why the commit's manifest cannot be read. */
  problem?: S3lfsError;
}

/** Every commit that any ref or reflog reaches. */
export const ALL_COMMITS = ['--all', '--reflog'];

export function manifestAt(
  git: Git,
  commit: string,
  scope?: Iterable<string>,
): Promise<Manifest | undefined> {
  const read = async (paths: string[]) => {
    const files: (Buffer | undefined)[] = [];
    for await (const [, bytes] of readBlobs(git, paths, (path) => `${commit}:${path}`)) files.push(bytes);
    return files;
  };
  const listShards = async () =>
    splitNul(await git.run(['ls-tree', '-z', '--name-only', commit, `${SHARD_FOLDER}/`])).filter(isShardFile);
  return Manifest.load({ where: ` in ${commit.slice(0, 12)}`, read, listShards }, scope);
}

type Parsed = Map<string | undefined, Document | S3lfsError | undefined>;

/** What each commit of `range` did to the manifest, children first. It takes two processes, however long. */
export async function* revisionsOf(git: Git, range: string[]): AsyncGenerator<Revision> {
  const commits = (await commitsChanging(git, range, MANIFEST_PATHS)).map(({ commit, files: changed }) => {
    // The YAML file comes last, since it overrides a JSON one.
    const files = [JSON_MANIFEST_FILE, MANIFEST_FILE].flatMap((name) =>
      changed.filter(({ path }) => path === name),
    );
    const main = files.findLast(({ after }) => after)?.after ?? `${commit.id}:${MANIFEST_FILE}`;
    files.push(...changed.filter(({ path }) => isShardFile(path)));
    const objects = new Map([[main, MANIFEST_FILE]]);
    for (const { path, before, after } of files)
      for (const oid of [after, ...before]) if (oid) objects.set(oid, path);
    return { commit, files, main, objects };
  });
  // One commit's "before" is mostly the next one's "after", so each is read and parsed once.
  const blobs = readBlobs(
    git,
    commits.flatMap(({ objects }, index) =>
      [...objects.keys()].filter((name) => !commits[index - 1]?.objects.has(name)),
    ),
  );
  let parsed: Parsed = new Map();
  try {
    for (const { commit, files, main, objects } of commits) {
      const [earlier, where] = [parsed, ` in or before ${commit.id.slice(0, 12)}`];
      parsed = new Map();
      for (const [name, path] of objects) {
        const next = earlier.has(name) ? undefined : await blobs.next();
        parsed.set(
          name,
          next?.done === false && next.value[1]
            ? Document.tryParse(next.value[1], path, where)
            : earlier.get(name),
        );
      }
      const root = parsed.get(main);
      const problem = [root, ...files.map(({ after }) => parsed.get(after))].find(
        (each) => each instanceof Error,
      );
      if (problem || root instanceof Error) yield { commit, changes: [], problem };
      else {
        const header = root?.root?.header;
        const former = files
          .map(({ before }) => parsed.get(before[0]))
          .find((each) => each instanceof Document && each.root);
        const hasMoved =
          former instanceof Document && JSON.stringify(former.root?.header) !== JSON.stringify(header);
        yield { commit, header, changes: changesIn(files, parsed), hasMoved };
      }
    }
  } finally {
    await blobs.return(undefined);
  }
}

function changesIn(files: ChangedFile[], parsed: Parsed): Change[] {
  const entriesOf = (objects: (string | undefined)[]): ReadonlyMap<string, Entry> => {
    const lists = objects
      .map((oid) => parsed.get(oid))
      .flatMap((each) => (each instanceof Document ? each.entries : []));
    return lists.length === 1 && lists[0] ? lists[0] : new Map(lists.flatMap((list) => [...list]));
  };
  const entries = entriesOf(files.map(({ after }) => after));
  const parents = (files[0]?.before ?? []).map((_, index) =>
    entriesOf(files.map(({ before }) => before[index])),
  );
  const changes: Change[] = [];
  const compare = (path: string, after: Entry | undefined) => {
    if (parents.some((parent) => sameEntry(parent.get(path), after))) return;
    changes.push({ path, before: parents[0]?.get(path), after });
  };
  for (const [path, entry] of entries) compare(path, entry);
  for (const path of parents[0]?.keys() ?? []) if (!entries.has(path)) compare(path, undefined);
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
