import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { scanWorkTree } from '../clone/assets/scan.js';
import type { Context } from '../clone/session/context.js';
import { warnOfDisplacedHooks } from '../clone/session/hook-check.js';
import { withManifest } from '../clone/session/session.js';
import type { Intent } from '../git/hooks/intent.js';
import { workTreeFile } from '../local/files.js';
import { State } from '../local/state.js';
import { NEXT_HOOK_MS } from '../local/sync-mark.js';
import { hasManifest } from '../manifest/manifest-file.js';
import { pathsOf } from '../support/collections.js';
import { ifPossible } from '../support/errors.js';
import { isYounger, readIfExists, writeAtomically } from '../support/files.js';

const WAYS: Partial<Record<Intent, [message: string, hint: string]>> = {
  stash: ['git does not stash assets, so these edits stayed', '`s3lfs stash` puts them away too'],
  discard: ['git does not discard edits to assets, so these stayed', 'discard one with `s3lfs restore PATH`'],
  unknown: [
    'these edits to assets stayed',
    '`s3lfs stash` puts them away, and `s3lfs restore PATH` discards one',
  ],
};

/** Names what a git command has left as it was, where the user may think otherwise. It does so once for a command. */
export async function tellWhatStayed(
  context: Context,
  intent: Intent,
  gitPid: string,
  hasDeleted?: boolean,
): Promise<void> {
  const { git } = context;
  const told = workTreeFile(git, 'told');
  const isOneCommand = gitPid !== '' || intent === 'unknown';
  if (isOneCommand && readIfExists(told)?.toString() === gitPid && isYounger(told, NEXT_HOOK_MS)) return;
  ifPossible(() => writeAtomically(told, gitPid));
  if (!hasManifest(git.root) || intent === 'inner') return;
  await warnOfDisplacedHooks(context);
  const way = WAYS[intent];
  const isGone = (path: string) => !existsSync(join(git.root, path));
  if (!way && !(hasDeleted ?? new State(git).paths().some(isGone))) return;
  await withManifest(context, async (session, { entries }) => {
    const { edited, renames, deleted } = await scanWorkTree(session, entries);
    if (way) session.warn(pathsOf(edited.filter(({ state }) => state === 'modified')), ...way);
    session.note(
      renames.keys(),
      'these stay where you moved them',
      'stage a move with `s3lfs add PATH`',
      renames,
    );
    session.note(
      deleted,
      'these stay deleted',
      'get one back with `s3lfs restore PATH`, or untrack it with `s3lfs rm PATH`',
    );
  });
}
