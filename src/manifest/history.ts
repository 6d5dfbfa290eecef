import {
  changesSince,
  commitsChanging,
  mergeBase,
  type ChangedFile,
  type Commit,
  type CommitFiles,
} from '../git/commits.js';
import type { Git } from '../git/git.js';
import type { S3lfsError } from '../support/errors.js';
import {
  isShardFile,
  JSON_MANIFEST_FILE,
  MANIFEST_FILE,
  MANIFEST_PATHS,
  SHARD_FOLDER,
} from '../worktree/own-files.js';
import { Document, recentFiles } from './document.js';
import { sameEntry, type Entries, type Entry } from './entry.js';
import { sameHeader, type Header } from './header.js';
import { entriesIn, Manifest, shardOf } from './manifest.js';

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
  /** The header names another place than a parent's did, so every entry is new there. */
  hasMoved?: boolean;
  /** Why files of the commit's manifest cannot be read. With any, it has no header, and `changes` is not whole. */
  problems: S3lfsError[];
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
    for await (const [, bytes] of recentFiles.read(git, paths, (path) => `${commit}:${path}`))
      files.push(bytes);
    return files;
  };
  const listShards = async () =>
    (await git.list(['ls-tree', '-z', '--name-only', commit, `${SHARD_FOLDER}/`])).filter(isShardFile);
  return Manifest.load({ where: ` in ${commit.slice(0, 12)}`, read, listShards }, scope);
}

/** None where there is no such commit, or it has no manifest. */
export async function entriesAt(git: Git, commit: string | undefined, scope?: string[]): Promise<Entries> {
  const manifest = commit === undefined ? undefined : await manifestAt(git, commit, scope);
  return manifest?.entries ?? new Map<string, Entry>();
}

type Parsed = Map<string | undefined, Document | S3lfsError | undefined>;

/** What each commit of `range` did to the manifest, children first. It takes two processes, however long. */
export async function* revisionsOf(git: Git, range: string[]): AsyncGenerator<Revision> {
  yield* parseRevisions(git, await commitsChanging(git, range, MANIFEST_PATHS));
}

/** What `to` would do to the manifest if `from` were its parent, unless that is nothing. */
export async function revisionSince(git: Git, from: string, to: string): Promise<Revision | undefined> {
  for await (const revision of parseRevisions(git, await changesSince(git, from, to, MANIFEST_PATHS)))
    return revision;
  return undefined;
}

/** What `tip` has done to the manifest since it forked from `other`. */
export async function changesSinceFork(git: Git, other: string, tip: string): Promise<Change[]> {
  const fork = await mergeBase(git, other, tip);
  return (fork === undefined ? undefined : await revisionSince(git, fork, tip))?.changes ?? [];
}

/** The entries that `changes` take away, and those that they bring. */
export function sidesOf(changes: Change[]): [before: Entries, after: Entries] {
  const side = (name: 'before' | 'after') =>
    new Map(changes.flatMap(({ path, [name]: entry }) => (entry ? [[path, entry]] : [])));
  return [side('before'), side('after')];
}

/** Each of `listed` must change the manifest. */
export async function* parseRevisions(git: Git, listed: CommitFiles[]): AsyncGenerator<Revision> {
  const commits = listed.map(({ commit, files: changed }) => {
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
  const blobs = recentFiles.read(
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
        if (next?.done !== false) parsed.set(name, earlier.get(name));
        // Only the main file is asked for by a name that may lead nowhere.
        else if (next.value[1] ?? !name.includes(':'))
          parsed.set(name, Document.tryParse(next.value[1], path, where));
      }
      const root = parsed.get(main);
      const after = [main, ...files.map((file) => file.after)].map((name) => parsed.get(name));
      const problems = [...new Set(after.filter((each) => each instanceof Error))];
      if (problems.length > 0 || root instanceof Error)
        yield { commit, changes: changesIn(files, parsed).filter((each) => each.after), problems };
      else {
        const header = root?.root?.header;
        const roots = files.flatMap(({ before }) => before.map((oid) => parsed.get(oid)));
        const hasMoved = roots.some(
          (each) => each instanceof Document && each.root && !sameHeader(each.root.header, header),
        );
        yield { commit, header, changes: changesIn(files, parsed), hasMoved, problems };
      }
    }
  } finally {
    await blobs.return(undefined);
  }
}

function changesIn(files: ChangedFile[], parsed: Parsed): Change[] {
  const listOf = (name: string | undefined) => {
    const document = parsed.get(name);
    return document instanceof Document ? document.list : undefined;
  };
  const entriesOf = (version: (file: ChangedFile) => string | undefined) =>
    entriesIn(
      files.flatMap((file): [string, Entries][] => {
        const own = listOf(version(file))?.beyond([file.after, ...file.before].map(listOf));
        return own ? [[file.path, own]] : [];
      }),
    );
  const entries = entriesOf(({ after }) => after);
  const parents = (files[0]?.before ?? []).map((_, index) => entriesOf(({ before }) => before[index]));
  const changes: Change[] = [];
  const compare = (path: string, after: Entry | undefined) => {
    if (parents.some((parent) => sameEntry(parent.get(path), after))) return;
    changes.push({ path, before: parents[0]?.get(path), after });
  };
  for (const [path, entry] of entries) compare(path, entry);
  for (const path of parents[0]?.keys() ?? []) if (!entries.has(path)) compare(path, undefined);
  return changes;
}

/** Where a version that is on disk is likeliest to be named. */
const RECENT = ['HEAD@{1}', 'HEAD', 'ORIG_HEAD'];

/** Of `files`, which maps paths to hashes, those that some commit's manifest names. */
export async function findInHistory(git: Git, files: Map<string, string>): Promise<Set<string>> {
  const found = new Set<string>();
  const see = (path: string, entry?: Entry) => entry && entry.sha256 === files.get(path) && found.add(path);
  for (const name of RECENT) {
    if (found.size === files.size) return found;
    const manifest = await manifestAt(git, name, [...files.keys()].map(shardOf)).catch(() => undefined);
    for (const path of files.keys()) see(path, manifest?.entries.get(path));
  }
  if (found.size === files.size) return found;
  for await (const { changes } of revisionsOf(git, ALL_COMMITS)) {
    for (const { path, after } of changes) see(path, after);
    if (found.size === files.size) break;
  }
  return found;
}
