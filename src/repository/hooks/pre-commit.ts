import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readBlobs } from '../../git/blobs.js';
import type { Git } from '../../git/git.js';
import { IGNORE_FILE } from '../../git/ignore-rules.js';
import { updateCommitIndex } from '../../git/index-files.js';
import { joinNul, splitNul } from '../../git/nul.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { count } from '../../support/units.js';
import { findHiddenFiles } from '../../worktree/hidden-files.js';
import { readRules, rulesIn, withRules } from '../../worktree/ignore-file.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';
import { Session, type Context } from '../session.js';
import { trackWith, type TrackResult } from '../track.js';

/** Makes the commit name what is on disk, without the network. Gives what it recorded, if it was allowed to. */
export async function preCommit(context: Context): Promise<TrackResult | undefined> {
  const { git } = context;
  const manifest = findManifest(git.root);
  if (!manifest) return undefined;
  return Session.run(context, manifest.header, async (session) => {
    const { entries } = manifest;
    const staged = await stagedChanges(git);
    const strays = [...staged].flatMap(([path, kind]) => (kind !== 'D' && entries.has(path) ? path : []));
    if (strays.length > 0) {
      await updateCommitIndex(git, ['--force-remove', '-z', '--stdin'], joinNul(strays));
      const hint = 'to hand one over to git, first run `s3lfs remove PATH`';
      session.emit({
        type: 'warning',
        message: 'left out of the commit, because s3lfs tracks them',
        paths: strays,
        hint,
      });
    }
    await hintAtStrangers(session, entries);
    if (session.settings.autoTrack === false) return undefined;

    const result = await trackWith(session, manifest, { modified: true, upload: false });
    await updateCommitIndex(git, ['--add', '--', MANIFEST_FILE]);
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

async function stagedChanges(git: Git): Promise<Map<string, string>> {
  const fields = splitNul(
    await git.run(['diff', '--cached', '--name-status', '--no-renames', '--no-relative', '-z']),
  );
  return new Map(
    fields.flatMap((kind, index) => (index % 2 === 0 ? [[fields[index + 1] ?? '', kind] as const] : [])),
  );
}

/** Stages the ignore block, and none of the user's other changes to that file. */
async function stageRules(git: Git): Promise<void> {
  const rules = readRules(git);
  for await (const staged of readBlobs(git, [`:${IGNORE_FILE}`])) {
    if (rulesIn(staged).join('\n') === rules.join('\n')) return;
    const input = await withRules(staged, rules);
    if (!staged || input.length === 0)
      return updateCommitIndex(git, ['--add', '--remove', '--', IGNORE_FILE]);
    const oid = (await git.run(['hash-object', '-w', '--stdin'], { input })).trim();
    await updateCommitIndex(git, ['--cacheinfo', `100644,${oid},${IGNORE_FILE}`]);
  }
}

async function hintAtStrangers(
  { git, state, emit }: Session,
  entries: ReadonlyMap<string, unknown>,
): Promise<void> {
  const added = await findHiddenFiles(git, (path) => entries.has(path) || state.base(path) !== undefined);
  const missing = state.paths().filter((path) => entries.has(path) && !existsSync(join(git.root, path)));
  if (added.length > 0) {
    emit({
      type: 'note',
      message: `${count(added.length, 'new file')} not in this commit; to add, run \`s3lfs track --all\``,
    });
  }
  if (missing.length > 0) {
    emit({
      type: 'note',
      message: `${count(missing.length, 'missing file')} still tracked; see \`s3lfs status\``,
    });
  }
}
