import { join } from 'node:path';
import type { ChangedPath } from '../../clone/assets/changes.js';
import { Conflicts } from '../../clone/assets/conflicts.js';
import { hashesOnDisk } from '../../clone/assets/inspect.js';
import type { Context } from '../../clone/session/context.js';
import { withHeader } from '../../clone/session/session.js';
import { loadSettings } from '../../clone/settings/load-settings.js';
import { mergeBase, type Commit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { isMerging, mergedCommit } from '../../git/in-progress.js';
import { commitsAhead, commitsBehind, otherUnpushedBranches, teamBranchOf } from '../../git/team-branch.js';
import { endsOf } from '../../manifest/compare.js';
import { findRenameClashes } from '../../operations/work/rename-clashes.js';
import { groupBy, pathsOf } from '../../support/collections.js';
import { ifPossible } from '../../support/errors.js';
import { isText } from '../../support/files.js';
import { Sidecars } from '../../worktree/sidecars.js';
import { NOTHING, type FileInfo } from '../browse/answers.js';
import type { Look } from '../browse/live.js';
import type { Site } from '../browse/site.js';
import type { View } from '../browse/view.js';
import type { Commits, Conflict, Row, Work } from './answers.js';

const MAX_COMMITS = 50;

/** How the work tree stands, as the app's first screen has it. */
export async function describeWork(site: Site): Promise<Work> {
  const look = await site.live.look();
  const { status, context } = look;
  const { git } = context;
  const [branch, head, merging] = await Promise.all([
    teamBranchOf(git),
    site.views.get('HEAD'),
    isMerging(git),
  ]);
  const [ahead, behind] = await Promise.all([
    commitsAhead(git, branch, MAX_COMMITS),
    commitsBehind(git, branch.upstream, MAX_COMMITS),
  ]);
  const changed = new Set(status.changes.flatMap(endsOf));
  const absent = status.assets.filter(
    ({ path, state }) => ['stale', 'missing'].includes(state) && !changed.has(path),
  );
  // What a merge has brought in is not the user's own change.
  const own = status.changes.filter(({ isStaged }) => !(merging && isStaged));
  return {
    branch: branch.name,
    rows: await rowsOf(look, own, head),
    conflicts: await conflictsOf(site, look, head),
    isMerging: merging,
    unsent: await between(git, ahead, head.at, branch.pushed),
    unsentBranches: branch.remote === undefined ? [] : await otherUnpushedBranches(git),
    incoming: merging ? undefined : await between(git, behind, branch.upstream ?? '', head.at),
    missing: absent.length + status.notDownloaded.length,
    brokenLocks: pathsOf(status.brokenLocks),
  };
}

async function rowsOf({ context, status, view }: Look, changes: ChangedPath[], head: View): Promise<Row[]> {
  const sidecars = sidecarsOf(context);
  const [notLocked, incoming] = [new Set(status.notLocked), new Set(status.incoming)];
  const ends = new Map(changes.flatMap((change) => endsOf(change).map((end) => [end, change.path] as const)));
  const groups = groupBy(changes, ({ path }) => ends.get(sidecars.ownerOf(path) ?? '') ?? path);
  const rows: Row[] = [];
  for (const { path, state, oldPath, holder } of changes) {
    const group = groups.get(path);
    if (!group || state === 'conflict') continue;
    const last = holder === 'asset' ? head.file(path) : { at: head.at, path, id: head.at };
    rows.push({
      path,
      state,
      oldPath,
      file: await (state === 'deleted' ? last : view.file(path)),
      sidecars: pathsOf(group).filter((each) => each !== path),
      needsLock: notLocked.has(path),
      isOutOfDate: group.flatMap(endsOf).some((each) => incoming.has(each)),
    });
  }
  return rows;
}

async function conflictsOf(
  { views }: Site,
  { context, status, view }: Look,
  head: View,
): Promise<Conflict[]> {
  const { git } = context;
  const changes = status.changes.filter(({ state }) => state === 'conflict');
  if (changes.length === 0) return [];
  const [merged, { sides }] = await Promise.all([mergedCommit(git), Conflicts.load(git)]);
  const other = merged === undefined ? undefined : await views.get(merged);
  const conflicts: Conflict[] = [];
  const clashes = await findRenameClashes(git, sidecarsOf(context), pathsOf(changes));
  for (const { oldPath: path, mine, theirs } of clashes)
    conflicts.push({
      path,
      mine: await head.file(mine),
      theirs: await other?.file(theirs),
      canEdit: false,
      isRename: true,
    });
  const renamed = new Set(clashes.flatMap(({ paths }) => paths));
  const large = pathsOf(changes.filter(({ holder }) => holder !== 'git'));
  const onDisk = await withHeader({ ...context, onEvent: undefined }, (session) =>
    hashesOnDisk(session, large),
  );
  const hashes = new Map(onDisk.map(({ path, sha256 }) => [path, sha256]));
  for (const { path, holder } of changes.filter((change) => !renamed.has(change.path))) {
    const { ours, theirs: named } = sides.get(path) ?? {};
    const isMerged = holder === 'git' && ifPossible(() => isText(join(git.root, path))) === true;
    if (other && (holder !== 'asset' || sides.has(path))) {
      const [mine, theirs] = [await find(head, path, ours?.sha256), await find(other, path, named?.sha256)];
      const isSaved = ![undefined, mine?.id, theirs?.id].includes(hashes.get(path));
      conflicts.push({ path, mine, theirs, canEdit: isMerged || isSaved });
    } else
      conflicts.push({
        path,
        mine: await view.file(path),
        theirs: await (other ?? head).file(path),
        canEdit: isMerged,
      });
  }
  return conflicts;
}

function sidecarsOf({ git, settings = {} }: Context): Sidecars {
  return new Sidecars(loadSettings(git, {}, settings).sidecars);
}

/** One side may have had the file under another name. */
async function find(view: View, path: string, sha256: string | undefined): Promise<FileInfo | undefined> {
  return (
    (await view.file(path)) ??
    (sha256 === undefined ? undefined : (await view.list('')).find(({ id }) => id === sha256))
  );
}

async function between(
  git: Git,
  commits: Commit[],
  to: string,
  other: string | undefined,
): Promise<Commits | undefined> {
  const oldest = commits.at(-1);
  if (!oldest) return undefined;
  return {
    commits,
    to,
    from: other === undefined ? `${oldest.id}~1` : ((await mergeBase(git, to, other)) ?? NOTHING),
  };
}
