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
import { formerName } from '../../clone/history/former-name.js';
import type { GitFile, TreeFile } from '../../clone/reading/tree-file.js';
import { entriesOf, Tree } from '../../clone/reading/tree.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { Session } from '../../clone/session/session.js';
import { WorkTree } from '../../clone/session/work-tree.js';
import { blobIdsOf } from '../../git/blobs.js';
import { listTree, resolveCommit } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { checkOutBlobs, listIndex } from '../../git/index-files.js';
import { gitStatus } from '../../git/status.js';
import { sameVersion } from '../../local/state.js';
import { entriesAt } from '../../manifest/history.js';
import { Manifest } from '../../manifest/manifest.js';
import { pathsOf } from '../../support/collections.js';
import { lstatIfExists } from '../../support/files.js';
import { compareText } from '../../support/text.js';
import { isOwnPath } from '../../worktree/own-files.js';
import type { Selector } from '../../worktree/selector.js';

/** Puts a commit's versions of files of any kind, and of their sidecars, in the work tree as edits. */
export async function takeRevision(
  session: Session,
  { entries }: Manifest,
  revision: string,
  { paths = [], force }: { paths?: string[]; force?: boolean },
): Promise<CheckoutResult> {
  const { git, state } = session;
  const files = await selectAt(session, await resolveCommit(git, revision), paths, revision);
  const large = files.filter((file) => file.kind !== 'git');
  const [index, lines] = await Promise.all([listIndex(git), gitStatus(git, { among: pathsOf(files) })]);
  const [indexed, edited] = [
    new Set(pathsOf(index)),
    new Set(pathsOf(lines.filter(({ isUnstaged }) => isUnstaged))),
  ];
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

  const blobs = new Map(files.flatMap((file) => (file.kind === 'git' ? [[file.path, file]] : [])));
  const others = await takeGitFiles(
    git,
    blobs,
    assets.filter(({ path }) => blobs.has(path)),
    force,
  );
  const untracked = pathsOf(files).filter((path) => !entries.has(path) && !indexed.has(path));
  session.note(untracked, 'these are no longer tracked', 'to commit one again, run `s3lfs add PATH`');
  const revived = new Set(
    untracked.flatMap((path) => (session.sidecars.ownerOf(path) && blobs.get(path)?.oid) ?? []),
  );
  session.warn(
    pathsOf(index.filter(({ oid }) => revived.has(oid))),
    'these sidecars are the same as ones that have come back, so an engine will see one id twice',
    'to get an old version of a file that has moved, give its present name',
  );
  return {
    ...result,
    restored: [...result.restored, ...others.restored].sort(compareText),
    unchanged: result.unchanged + others.unchanged,
    failures: [...result.failures.map(asOldVersion), ...others.failures],
  };
}

/** The files that the arguments name. One that has been moved since is found by its present name, and given that. */
async function selectAt(
  workTree: WorkTree,
  commit: string,
  paths: string[],
  revision: string,
): Promise<TreeFile[]> {
  const { git, sidecars } = workTree;
  const tree = Tree.at(git, commit);
  // With no PATH, git's own files stay, or this would be a checkout of the whole commit.
  if (paths.length === 0) return tree.listLarge();
  const [assets, inGit] = await Promise.all([entriesAt(git, commit), listTree(git, commit)]);
  const known = [...assets.keys(), ...pathsOf(inGit).filter((path) => !isOwnPath(path))];
  const [selectors, moved]: [Selector[], TreeFile[]] = [[], []];
  const names = new Set(known);
  for (const selector of await toSelectors(workTree, paths, known)) {
    const isThere = names.has(selector.path) || known.some((path) => selector.matches(path));
    const former = isThere || selector.patterns ? undefined : await formerName(git, selector.path, commit);
    if (former === undefined) selectors.push(selector);
    for (const suffix of former === undefined ? [] : ['', ...sidecars.suffixes]) {
      const file = await tree.stat(`${former ?? ''}${suffix}`);
      if (file) moved.push({ ...file, path: selector.path + suffix });
    }
  }
  if (selectors.length === 0) return moved;
  selectFrom(known, selectors, {
    what: `file in ${revision}`,
    hint: '`s3lfs log PATH` lists the commits that have one',
  });
  const isNamed = sidecars.widen(matchedBy(selectors));
  const files = await tree.list('', (path) => !isOwnPath(path) && isNamed(path));
  return [...files.filter(({ path }) => isNamed(path)), ...moved];
}

async function takeGitFiles(git: Git, blobs: Map<string, GitFile>, files: Asset[], force = false) {
  const onDisk = await blobIdsOf(git, pathsOf(files.filter(({ disk }) => disk)));
  const differing = files.filter(({ path }) => onDisk.get(path) !== blobs.get(path)?.oid);
  const failures = differing.flatMap((file) => {
    const problem =
      file.problem ?? (lstatIfExists(file.file)?.isDirectory() ? inTheWay('a folder') : undefined);
    if (problem) return toFailure(file.path, problem);
    return isEdited(file) && !force ? toFailure(file.path, wouldOverwrite(git)) : [];
  });
  const failed = new Set(pathsOf(failures));
  const restored = pathsOf(differing).filter((path) => !failed.has(path));
  await checkOutBlobs(
    git,
    restored.flatMap((path) => blobs.get(path) ?? []),
  );
  return { restored, unchanged: files.length - differing.length, failures };
}

function asOldVersion(failure: Failure): Failure {
  if (failure.code !== 'not-found' || !failure.message.includes('not in the bucket')) return failure;
  const hint = `an old version expires when a cleanup keeps only recent ones, and \`s3lfs log PATH\` marks those; for a recent one, ${failure.hint ?? ''}`;
  return { ...failure, hint };
}
