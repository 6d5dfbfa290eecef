import { currentChanges } from '../../clone/assets/changes.js';
import type { Context } from '../../clone/session/context.js';
import type { Failure } from '../../clone/session/events.js';
import { withHeader } from '../../clone/session/session.js';
import { pathsOf } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { requireBranch, requireNoMerge } from './get-latest.js';
import { restoreFiles } from './restore.js';

/** Turns the commits that no remote has into changes again. No file on disk is touched. */
export async function takeBack(context: Context): Promise<Failure[]> {
  const { git } = context;
  await requireNoMerge(git);
  await requireBranch(git);
  const range = await git.run(['rev-list', '--boundary', 'HEAD', '--not', '--remotes', '--']);
  if (range === '') return [];
  const edges = range.match(/(?<=^-)\w+/gm) ?? [];
  const [start, ...others] =
    edges.length > 0 ? (await git.line(['merge-base', '--independent', ...edges])).split('\n') : [];
  if (start === undefined || others.length > 0)
    throw misuse('those commits do not start from one that the remote has', 'use `git reset` in a terminal');
  await git.run(['reset', '--quiet', '--soft', start]);
  const staged = pathsOf((await withHeader(context, currentChanges)).filter(({ isStaged }) => isStaged));
  return staged.length > 0 ? (await restoreFiles(context, { paths: staged, staged: true })).failures : [];
}
