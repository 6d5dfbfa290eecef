import { fileRule } from '../../git/ignore-rules.js';
import type { Entry } from '../../manifest/entry.js';
import { groupBy } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { findFiles } from '../../worktree/find-files.js';
import { findHiddenFiles } from '../../worktree/hidden-files.js';
import { join } from 'node:path';
import { selectFrom, toSelectors } from '../assets/select.js';
import type { Session } from '../session/session.js';

export interface TrackOptions {
  paths?: string[];
  /** Record the tracked files that were edited. */
  modified?: boolean;
  /** Also record new files under the ignore rules, and drop deleted ones. */
  all?: boolean;
  pruneDeleted?: boolean;
  /** Leave out files that are not yet tracked and have fewer bytes than this. */
  minSize?: number;
  dryRun?: boolean;
  /** False works offline: content is kept in snapshots until the next push. */
  upload?: boolean;
}

export interface TrackPlan {
  paths: string[];
  /** For each file that the arguments reach, the rule that must hide it. */
  rules: Map<string, string>;
  /** The files that an argument names by themselves. Only that settles a conflict; a folder or glob is no choice. */
  named: Set<string>;
}

/** The paths that `track` must look at. */
export async function planTrack(
  session: Session,
  options: TrackOptions,
  entries: Map<string, Entry>,
): Promise<TrackPlan> {
  const { git } = session;
  const { paths = [], modified, all, pruneDeleted, minSize = 0 } = options;
  if (paths.length === 0 && !modified && !all && !pruneDeleted) {
    throw new S3lfsError('usage', 'nothing to track', { hint: 'give a PATH, or use --modified or --all' });
  }
  const tracked = [...entries.keys()];
  const selectors = await toSelectors(session.place, paths, tracked);
  const isLargeEnough = (path: string) =>
    minSize === 0 || entries.has(path) || (lstatIfExists(join(git.root, path))?.size ?? 0) >= minSize;
  const [rules, named] = [new Map<string, string>(), new Set<string>()];

  if (paths.length === 0 || modified || all) {
    const hidden = all ? await findHiddenFiles(git, (path) => entries.has(path)) : [];
    return { paths: selectFrom([...tracked, ...hidden], selectors).filter(isLargeEnough), rules, named };
  }

  const known = new Set<string>();
  for (const selector of selectors) {
    const { byRule, skipped } = await findFiles(git, selector);
    for (const [reason, group] of groupBy(skipped, (item) => item.reason)) {
      session.emit({ type: 'warning', message: `skipped: ${reason}`, paths: group.map((item) => item.path) });
    }
    const isOneFile = byRule.has(fileRule(selector.path));
    if (isOneFile && !selector.patterns) named.add(selector.path);
    const gone = pruneDeleted && !isOneFile ? tracked.filter((path) => selector.matches(path)) : [];
    if (byRule.size + gone.length === 0) {
      throw new S3lfsError('usage', `${selector.argument} matches no file that can be tracked`, {
        hint: 'check the name; to drop the entry of a deleted file, add --prune-deleted',
      });
    }
    for (const path of gone) known.add(path);
    for (const [rule, files] of byRule) {
      // With a minimum size, a wider rule would also hide the small files, which stay with git.
      for (const path of files.filter(isLargeEnough)) rules.set(path, minSize > 0 ? fileRule(path) : rule);
    }
  }
  return { paths: [...new Set([...rules.keys(), ...known])], rules, named };
}
