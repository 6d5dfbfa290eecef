import { inspect, type Asset } from '../../clone/assets/inspect.js';
import { isEdited } from '../../clone/assets/judge.js';
import { matchedBy, selectFrom, toSelectors } from '../../clone/assets/select.js';
import {
  nothingCheckedOut,
  replace,
  wouldOverwrite,
  type CheckoutResult,
} from '../../clone/files/replace.js';
import { inTheWay } from '../../clone/files/swap-file.js';
import type { TreeFile } from '../../clone/reading/tree-file.js';
import { entriesOf, Tree } from '../../clone/reading/tree.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { Session } from '../../clone/session/session.js';
import { WorkTree } from '../../clone/session/work-tree.js';
import { blobIdsOf } from '../../git/blobs.js';
import { listTree, resolveCommit } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { IN_CHARGE } from '../../git/hooks/intent.js';
import { joinNul } from '../../git/nul.js';
import { gitStatus } from '../../git/status.js';
import { sameVersion } from '../../local/state.js';
import { entriesAt } from '../../manifest/history.js';
import { Manifest } from '../../manifest/manifest.js';
import { pathsOf } from '../../support/collections.js';
import { lstatIfExists } from '../../support/files.js';
import { compareText } from '../../support/text.js';
import { isOwnPath } from '../../worktree/own-files.js';

/** Puts a commit's versions of files of any kind, and of their sidecars, in the work tree as edits. */
export async function takeRevision(
  session: Session,
  { entries }: Manifest,
  revision: string,
  { paths = [], force }: { paths?: string[]; force?: boolean },
): Promise<CheckoutResult> {
  const { git, state } = session;
  const commit = await resolveCommit(git, revision);
  const files = await selectAt(session, commit, paths, revision);
  const large = files.filter((file) => file.kind !== 'git');
  const [indexed, lines] = await Promise.all([git.indexedPaths(), gitStatus(git, { among: pathsOf(files) })]);
  const edited = new Set(pathsOf(lines.filter(({ isUnstaged }) => isUnstaged)));
  // What git has a copy of may be replaced, like an asset that is out of date.
  const assets = (await inspect(session, pathsOf(files), entries)).map((asset): Asset =>
    asset.state === 'new' && indexed.has(asset.path) && !edited.has(asset.path)
      ? { ...asset, state: 'stale' }
      : asset,
  );

  const old = entriesOf(large);
  const header = large[0]?.header;
  const wanted = assets.filter(({ path }) => old.has(path));
  const result = header
    ? await replace(session, { header, entries: old }, wanted, { force })
    : nothingCheckedOut();
  const restored = new Set(result.restored);
  // With the current entry as its base, the old version is an edit, and no sync undoes it.
  for (const { path, entry, disk } of wanted) {
    if (!sameVersion(disk, old.get(path)) && !restored.has(path)) continue;
    if (entry) state.setBase(path, entry);
    else state.dropBase(path);
  }

  const ids = new Map(files.flatMap((file) => (file.kind === 'git' ? [[file.path, file.oid]] : [])));
  const others = await takeGitFiles(
    git,
    commit,
    ids,
    assets.filter(({ path }) => ids.has(path)),
    force,
  );
  const untracked = pathsOf(files).filter((path) => !entries.has(path) && !indexed.has(path));
  session.note(untracked, 'these are no longer tracked', 'to commit one again, run `s3lfs add PATH`');
  return {
    ...result,
    restored: [...result.restored, ...others.restored].sort(compareText),
    unchanged: result.unchanged + others.unchanged,
    failures: [...result.failures.map(asOldVersion), ...others.failures],
  };
}

async function selectAt(
  workTree: WorkTree,
  commit: string,
  paths: string[],
  revision: string,
): Promise<TreeFile[]> {
  const { git, sidecars } = workTree;
  const tree = Tree.at(git, commit);
  const [assets, inGit] = await Promise.all([entriesAt(git, commit), listTree(git, commit)]);
  const known = [...assets.keys(), ...pathsOf(inGit).filter((path) => !isOwnPath(path))];
  const selectors = await toSelectors(workTree, paths, known);
  selectFrom(known, selectors, {
    what: `file in ${revision}`,
    hint: '`s3lfs log PATH` lists the commits that have one',
  });
  const isSelected = (path: string) => !isOwnPath(path) && isNamed(path);
  const isNamed = sidecars.widen(matchedBy(selectors));
  // With no PATH, git's own files stay, or this would be a checkout of the whole commit.
  const files = await (paths.length > 0 ? tree.list('', isSelected) : tree.listLarge());
  return files.filter(({ path }) => isNamed(path));
}

async function takeGitFiles(
  git: Git,
  commit: string,
  ids: Map<string, string>,
  files: Asset[],
  force = false,
) {
  const onDisk = await blobIdsOf(git, pathsOf(files.filter(({ disk }) => disk)));
  const differing = files.filter(({ path }) => onDisk.get(path) !== ids.get(path));
  const problemOf = (file: Asset) =>
    file.problem ??
    (lstatIfExists(file.file)?.isDirectory()
      ? inTheWay('a folder')
      : isEdited(file) && !force
        ? wouldOverwrite(git)
        : undefined);
  const failures = differing.flatMap((file) =>
    [problemOf(file) ?? []].flat().map((problem) => toFailure(file.path, problem)),
  );
  const restored = pathsOf(differing.filter((file) => !problemOf(file)));
  const args = [
    'restore',
    `--source=${commit}`,
    '--worktree',
    '--pathspec-from-file=-',
    '--pathspec-file-nul',
  ];
  const input = joinNul(restored.map((path) => `:(literal)${path}`));
  if (restored.length > 0) await git.run(args, { input, env: { [IN_CHARGE]: git.root } });
  return { restored, unchanged: files.length - differing.length, failures };
}

function asOldVersion(failure: Failure): Failure {
  if (failure.code !== 'not-found' || !failure.message.includes('not in the bucket')) return failure;
  const hint = `an old version expires when a cleanup keeps only recent ones, and \`s3lfs log PATH\` marks those; for a recent one, ${failure.hint ?? ''}`;
  return { ...failure, hint };
}
