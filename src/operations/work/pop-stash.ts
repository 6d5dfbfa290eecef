import { existsSync } from 'node:fs';
import { inspect } from '../../clone/assets/inspect.js';
import { isEdited } from '../../clone/assets/judge.js';
import { keepLastNames } from '../../clone/entries/last-name.js';
import { stageAll } from '../../clone/entries/stage-work.js';
import { unrecord } from '../../clone/entries/unrecord.js';
import type { Context } from '../../clone/session/context.js';
import { toFailure } from '../../clone/session/events.js';
import { withManifest } from '../../clone/session/session.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { type GitOptions, runForUser } from '../../git/attached.js';
import { findCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { stagedFiles, unstageFiles, untrackedFiles } from '../../git/index-files.js';
import { dropStash, listStash } from '../../git/stash.js';
import { workTreeFile } from '../../local/files.js';
import { sameVersion } from '../../local/state.js';
import { compareEntries, endsOf } from '../../manifest/compare.js';
import { type Entries, sameEntry } from '../../manifest/entry.js';
import { entriesAt } from '../../manifest/history.js';
import { shardOf } from '../../manifest/manifest.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { isUnmerged } from '../../manifest/stored-files.js';
import { pathsOf } from '../../support/collections.js';
import { misuse, S3lfsError } from '../../support/errors.js';
import { readText, remove, writeAtomically } from '../../support/files.js';
import { sha256Of } from '../../support/hash.js';
import { changesIn, type StashResult } from './stash.js';
import { syncAfter } from './sync-after.js';

/** Has git apply and drop a stash, and makes its edits to assets edits again. */
export async function popStash(
  context: Context,
  options: { name?: string } & GitOptions,
): Promise<StashResult> {
  const { git, cwd } = context;
  const { gitArguments = [], interactive } = options;
  const name = /^\d*$/.test(options.name ?? '') ? `stash@{${options.name || 0}}` : (options.name ?? '');
  const commit = await findCommit(git, name).catch(() => undefined);
  if (!commit || !(await listStash(git)).includes(commit))
    throw misuse(`there is no ${name}`, '`s3lfs stash list` shows the stashes');
  const [changes, stashed] = [await changesIn(git, commit), await entriesAt(git, commit)];

  // An entry that was dropped before the stash takes no edit with it.
  const indexed = await entriesAt(git, `${commit}^2`);
  const paths = changes.flatMap(endsOf).filter((path) => stashed.has(path) || indexed.has(path));
  const clashes = await withManifest(context, async (session, { entries }) =>
    (await inspect(session, paths, entries)).filter(
      (asset) => isEdited(asset) && !sameVersion(asset.disk, stashed.get(asset.path)),
    ),
  );
  if (clashes.length > 0)
    return { changes: [], failures: clashes.map(({ path }) => toFailure(path, editedSince())) };

  // The stash goes last, and this note lets a second run finish what a killed one began.
  const applied = workTreeFile(git, 'applied-stash');
  const apply = async () => {
    if (existsSync(applied) && readText(applied) === `${commit} ${await fingerprintOf(git)}`) return;
    // Git merges a stash only into what is staged.
    if (changes.length > 0 && !(await isUnmerged(git)))
      await withManifest(context, (session) => stageAll(session));
    await runForUser(['stash', 'apply', ...gitArguments, commit], { cwd, root: git.root, interactive });
    writeAtomically(applied, `${commit} ${await fingerprintOf(git)}`);
  };
  const { failures } = await syncAfter(context, apply());
  if (failures.length > 0) return { changes: [], failures };
  await withManifest(context, async (session) => {
    await unrecordStashed(session, indexed, stashed);
    const { header, entries } = await readManifest(git);
    const changed = new Set(pathsOf(changes));
    const going = [...stashed].filter(
      ([path, entry]) => changed.has(path) && !sameEntry(entry, entries.get(path)),
    );
    await keepLastNames(session, header, new Map(going), commit);
  });
  await dropStash(git, commit);
  remove(applied);
  return { changes, failures };
}

/** Differs once any of git's files has changed, so that a stash that was applied and then undone is not dropped. */
async function fingerprintOf(git: Git): Promise<string> {
  // Unlike `git stash create`, this neither writes the index nor runs a hook.
  const changes = await git.run(['diff-index', '--patch', '--full-index', 'HEAD', '--']);
  return sha256Of([await findCommit(git, 'HEAD'), changes, ...(await untrackedFiles(git))].join('\0'));
}

/** Undoes what `stash` recorded, but for files that are not here, and for moves, which new bytes might not show. */
async function unrecordStashed(workTree: WorkTree, before: Entries, stashed: Entries): Promise<void> {
  const { git } = workTree;
  const former = new Map(before);
  const paths = compareEntries(before, stashed).map(({ path, oldPath }) => {
    const origin = before.get(oldPath ?? path);
    // A bare entry's content is under its path.
    if (origin && oldPath !== undefined)
      former.set(path, origin.size === undefined ? (stashed.get(path) ?? origin) : origin);
    return path;
  });
  const { entries } = await readManifest(git);
  // A version that the branch has come to name meanwhile is no change any more.
  const committed = await entriesAt(git, 'HEAD');
  const own = paths.filter(
    (path) =>
      sameEntry(entries.get(path), stashed.get(path)) && !sameEntry(entries.get(path), committed.get(path)),
  );
  const assets = await inspect(workTree, own, entries);
  const absent = new Set(pathsOf(assets.filter(({ entry, state }) => entry && state !== 'clean')));
  const present = own.filter((path) => !absent.has(path));
  await unrecord(workTree, present, former, { staysHidden: true });
  const message = 'this work tree leaves these files out, so their stashed versions wait for the next commit';
  workTree.note(absent, message, 'get one with `s3lfs checkout PATH`');
  // Git stages a file that a stash adds, and a new shard may hold one half of a move.
  const shards = new Set([...stashed.keys()].map(shardOf));
  const added = (await stagedFiles(git)).filter(({ path, kind }) => kind === 'A' && shards.has(path));
  await unstageFiles(git, pathsOf(added));
}

function editedSince(): S3lfsError {
  return new S3lfsError('edited', 'the stash was kept, because it changes files that you have edited since', {
    hint: 'commit them with `s3lfs commit -m MESSAGE PATH`, or discard them with `s3lfs restore PATH`',
  });
}
