import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from '../clone/assets/inspect.js';
import { hasBeenReset } from '../clone/entries/catch-up.js';
import { mend } from '../clone/entries/mend.js';
import { record } from '../clone/entries/record.js';
import { trackWith } from '../clone/entries/track.js';
import type { TrackResult } from '../clone/entries/tracker.js';
import { Session, type Context } from '../clone/session/session.js';
import type { Git } from '../git/git.js';
import { isRewording } from '../git/in-progress.js';
import { updateCommitIndex } from '../git/index-files.js';
import { filteredByLfs } from '../git/lfs.js';
import { joinNul, splitNul } from '../git/nul.js';
import type { Entry } from '../manifest/entry.js';
import { findManifest, readManifest } from '../manifest/manifest-file.js';
import { stageManifest, stageRules } from '../manifest/stage.js';
import { lstatIfExists } from '../support/files.js';
import { count } from '../support/units.js';
import { findHiddenFiles } from '../worktree/hidden-files.js';

/** Makes the commit name what is on disk, without the network. Gives what it recorded, if it was allowed to. */
export async function preCommit(context: Context): Promise<TrackResult | undefined> {
  const { git } = context;
  const manifest = await findManifest(git);
  if (!manifest) return undefined;
  return Session.run(context, manifest.header, async (session) => {
    const { entries } = manifest;
    const staged = await stagedChanges(git);
    const entering = [...staged].flatMap(([path, kind]) => (kind !== 'D' && entries.has(path) ? path : []));
    // Where Git LFS works beside s3lfs, what enters git is only a pointer.
    const pointers = await filteredByLfs(git, entering);
    const strays = entering.filter((path) => !pointers.has(path));
    await leaveOut(
      session,
      strays,
      's3lfs tracks them',
      'to hand one over to git, first run `s3lfs remove PATH`',
    );
    const missing = session.state
      .paths()
      .filter((path) => entries.has(path) && !existsSync(join(git.root, path)));
    await keepOutMoved(
      session,
      staged,
      missing.flatMap((path) => entries.get(path) ?? []),
    );
    await hintAtStrangers(session, entries, missing);
    if (session.settings.autoTrack === false || isRewording(git)) return undefined;

    const wasReset = hasBeenReset(session);
    if (wasReset) await record(session, {}, () => ({}));
    const current = wasReset ? await readManifest(git) : manifest;
    const result = await trackWith(session, current, { modified: true, upload: false });
    await mend(session, current);
    if ((await stageManifest(git)) && result.tracked.length === 0) {
      session.emit({
        type: 'note',
        message: 'added the changes in the manifest to this commit; `s3lfs diff HEAD~` will list them',
      });
    }
    await stageRules(git);
    if (staged.size === 0 && (await stagedChanges(git)).size > 0) {
      // Git decides that from the index as it was before the hook.
      session.emit({
        type: 'note',
        message: 'the manifest has changed; if git says "nothing to commit", commit again',
      });
    }
    return result;
  });
}

/** An asset that was moved without `s3lfs mv` is no longer hidden, and `git add` takes it. */
async function keepOutMoved(session: Session, staged: Map<string, string>, missing: Entry[]): Promise<void> {
  const { git } = session;
  const sizes = new Set(missing.map(({ size }) => size));
  const hashes = new Set(missing.map(({ sha256 }) => sha256));
  const suspects = [...staged].flatMap(([path, kind]) => {
    const size =
      kind === 'A' && missing.length > 0 ? Number(lstatIfExists(join(git.root, path))?.size ?? 0) : 0;
    return size > 0 && (sizes.has(size) || sizes.has(undefined)) ? path : [];
  });
  const seen = await inspect(session, suspects, new Map());
  const paths = seen.filter(({ disk }) => disk && hashes.has(disk.sha256)).map(({ path }) => path);
  await leaveOut(
    session,
    paths,
    'they are assets that have moved',
    'record each move with `s3lfs mv OLD NEW`',
  );
}

async function leaveOut(session: Session, paths: string[], reason: string, hint: string): Promise<void> {
  if (paths.length > 0)
    await updateCommitIndex(session.git, ['--force-remove', '-z', '--stdin'], joinNul(paths));
  session.tell('warning', paths, `left out of the commit, because ${reason}`, hint);
}

async function stagedChanges(git: Git): Promise<Map<string, string>> {
  const fields = splitNul(
    await git.run(['diff', '--cached', '--name-status', '--no-renames', '--no-relative', '-z']),
  );
  return new Map(
    fields.flatMap((kind, index) => (index % 2 === 0 ? [[fields[index + 1] ?? '', kind] as const] : [])),
  );
}

async function hintAtStrangers(
  { git, state, emit }: Session,
  entries: ReadonlyMap<string, unknown>,
  missing: string[],
): Promise<void> {
  const added = await findHiddenFiles(git, (path) => entries.has(path) || state.base(path) !== undefined);
  const note = (message: string) => emit({ type: 'note', message });
  if (added.length > 0)
    note(`${count(added.length, 'new file')} not in this commit; to add, run \`s3lfs track --all\``);
  if (missing.length > 0)
    note(`${count(missing.length, 'missing file')} still tracked; see \`s3lfs status\``);
}
