import { Git } from '../../git/git.js';
import { compareEntries, endsOf, type Difference } from '../../manifest/compare.js';
import type { Entries, Entry } from '../../manifest/entry.js';
import { entriesAt } from '../../manifest/history.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { shardOf } from '../../manifest/manifest.js';
import { entriesInIndex, isUnmerged } from '../../manifest/stored-files.js';
import { pathsOf } from '../../support/collections.js';
import { byPath } from '../../support/text.js';
import { Pairing } from '../../worktree/pairing.js';
import type { Holder } from '../history/file-changes.js';
import { WorkTree } from '../session/work-tree.js';
import { findGitRenames } from './git-renames.js';
import { isEdited } from './judge.js';
import { scanWorkTree, type Scan } from './scan.js';

/** How a file differs from the last commit, whoever holds it. */
export interface ChangedPath {
  path: string;
  state: 'changed' | 'new' | 'moved' | 'deleted' | 'conflict';
  /** Where a moved file was. */
  oldPath?: string;
  /** For a new file that no rule names, `git`, although a commit may choose otherwise. */
  holder: Holder;
  /** Whether any of the change is staged. */
  isStaged: boolean;
}

/** The one list of changes. */
export interface ChangeList {
  changes: ChangedPath[];
  /** The paths with a staged change, and those of `inGit` with one that is not. */
  staged: Set<string>;
  unstaged: Set<string>;
  /** The paths of `changes` that git's index stages. The others are the manifest's. */
  inGit: Set<string>;
  /** How the index's manifest differs from HEAD's, and the work tree's from the index's. */
  entries: { staged: Difference[]; recorded: Difference[] };
}

/** Puts together the scan, the manifest and git's view. `scope` names the shards that `entries` has. */
export async function listChanges(
  workTree: WorkTree,
  entries: Entries,
  scan: Scan,
  scope?: string[],
): Promise<ChangeList> {
  const { committed, indexed, isMerging } = (await scan.isManifestChanged())
    ? await readEarlierEntries(workTree.git, entries, scope)
    : { committed: entries, indexed: entries, isMerging: false };
  const lines = await scan.inGit();
  const compare = (before: Entries, after: Entries) =>
    before === after ? [] : compareEntries(before, after);
  const [stagedEntries, uncommitted] = [compare(committed, indexed), compare(committed, entries)];
  const edited = new Map(scan.edited.filter(isEdited).map((asset) => [asset.path, asset]));
  const arrived = new Set([...edited.keys(), ...scan.added, ...scan.renames.keys()]);
  const left = new Set([...scan.deleted, ...scan.renames.values()]);
  const [inStatus, forGit] = [new Map(lines.map((line) => [line.path, line])), new Set(scan.forGit)];
  const isAsset = (path: string) =>
    entries.has(path) || arrived.has(path) || (committed.has(path) && !inStatus.get(path)?.isInIndex);
  const wasThere = (path: string) => committed.has(path) || inStatus.get(path)?.committed !== undefined;
  const isThere = (path: string) => {
    if (isAsset(path)) return arrived.has(path) || (entries.has(path) && !left.has(path));
    const line = inStatus.get(path);
    // A file that was untracked on purpose counts as deleted, although it is on disk.
    return line ? line.isOnDisk && (line.isInIndex || !line.isStaged) : forGit.has(path);
  };

  const paths = new Set([
    ...[...stagedEntries, ...uncommitted].flatMap(endsOf),
    ...arrived,
    ...left,
    ...forGit,
    ...inStatus.keys(),
  ]);
  const inGit = new Set([...paths].filter((path) => !isAsset(path)));
  const gone = lines.flatMap(({ path, committed: oid }) =>
    oid && inGit.has(path) && !isThere(path) ? { path, oid } : [],
  );
  const added = [...inGit].filter((path) => isThere(path) && !wasThere(path));
  const { origins: known, exact } = await findGitRenames(workTree, gone, added);
  for (const { path, oldPath } of uncommitted) if (oldPath !== undefined) known.set(path, oldPath);
  for (const [to, from] of scan.renames) known.set(to, known.get(from) ?? from);
  const [away, fresh] = [
    [...paths].filter((path) => !isThere(path)),
    [...paths].filter((path) => isThere(path) && !wasThere(path)),
  ];
  const pairs = new Pairing(
    away,
    fresh,
    [...known].filter(([to, from]) => isThere(to) && !wasThere(to) && !isThere(from)),
  );
  pairs.bySidecars(exact);
  const { origins } = pairs;

  const staged = new Set([
    ...stagedEntries.flatMap(endsOf),
    ...pathsOf(lines.filter(({ isStaged }) => isStaged)),
  ]);
  const stateOf = (path: string): ChangedPath['state'] => {
    if (inStatus.get(path)?.isUnmerged === true || edited.get(path)?.state === 'conflict') return 'conflict';
    if (!isThere(path)) return 'deleted';
    return origins.has(path) ? 'moved' : wasThere(path) ? 'changed' : 'new';
  };
  for (const from of origins.values()) paths.delete(from);
  const changes = Array.from(paths, (path): ChangedPath => {
    const oldPath = origins.get(path);
    const holder = inGit.has(path) ? (inStatus.get(path)?.holder ?? 'git') : 'asset';
    return {
      path,
      state: stateOf(path),
      oldPath,
      holder,
      isStaged: staged.has(path) || staged.has(oldPath ?? ''),
    };
  });
  return {
    changes: changes.sort(byPath),
    staged,
    unstaged: new Set(
      pathsOf(lines.filter((line) => line.isUnstaged && (line.isInIndex || !line.isStaged))).filter((path) =>
        inGit.has(path),
      ),
    ),
    inGit,
    entries: isMerging
      ? { staged: [], recorded: [] }
      : { staged: stagedEntries, recorded: compare(indexed, entries) },
  };
}

/** The changes of the whole work tree as it is now. A commit from before s3lfs was adopted has no manifest. */
export async function currentChanges(workTree: WorkTree): Promise<ChangedPath[]> {
  const entries = (await findManifest(workTree.git))?.entries ?? new Map<string, Entry>();
  return (await listChanges(workTree, entries, await scanWorkTree(workTree, entries))).changes;
}

/** The entries of HEAD and of the index. */
async function readEarlierEntries(git: Git, entries: Entries, scope?: string[]) {
  const inScope = (all: Entries) =>
    scope ? new Map([...all].filter(([path]) => entries.has(path) || scope.includes(shardOf(path)))) : all;
  const head = entriesAt(git, 'HEAD', scope).catch(() => new Map<string, Entry>());
  const [committed, isMerging] = await Promise.all([head.then(inScope), isUnmerged(git)]);
  return { committed, indexed: isMerging ? committed : inScope(await entriesInIndex(git)), isMerging };
}
