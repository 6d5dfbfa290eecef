import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { putSaves } from '../clone/files/put-saves.js';
import type { Context } from '../clone/session/context.js';
import type { Failure } from '../clone/session/events.js';
import { withHeader } from '../clone/session/session.js';
import { groupBy, pathsOf } from '../support/collections.js';
import { Repository } from './repository.js';
import { discard, keepEdits } from './work/discard.js';
import { requireBranch } from './work/get-latest.js';
import { findRenameClashes } from './work/rename-clashes.js';

export const SIDES = ['mine', 'theirs', 'edited'] as const;

/** Settles conflicts, with what is on disk kept as saves. Gives undefined if `paths` have none. */
export async function settle(
  context: Context,
  paths: string[],
  side: (typeof SIDES)[number],
): Promise<Failure[] | undefined> {
  const { git, settings, signal, onEvent } = context;
  await requireBranch(git);
  const repository = await Repository.open(git.root, { settings, signal, onEvent });
  const { changes, merging } = await repository.status({ unchanged: false });
  const all = changes.filter(({ state }) => state === 'conflict');
  const found = await withHeader(context, ({ sidecars }) => findRenameClashes(git, sidecars, pathsOf(all)));
  const clashes = side === 'edited' ? [] : found.filter(({ oldPath }) => paths.includes(oldPath));
  const chosen = new Set([...paths, ...clashes.flatMap((clash) => clash.paths)]);
  const conflicts = all.filter(({ path }) => chosen.has(path));
  if (conflicts.length === 0) return undefined;

  const losers = clashes.map((clash) => (side === 'mine' ? clash.theirs : clash.mine));
  const { failures } = await keepEdits(context, [...pathsOf(conflicts), ...losers]);
  if (failures.length > 0) return failures;
  const groups = groupBy(
    conflicts,
    ({ path, holder }) => side !== 'edited' && (holder !== 'asset' || merging.includes(path)),
  );
  for (const [isMerge, group] of groups) {
    const options = { paths: pathsOf(group) };
    const result = await (isMerge
      ? repository.checkout({ ...options, side: side === 'mine' ? 'ours' : 'theirs', force: true })
      : side === 'theirs'
        ? discard(context, options.paths)
        : repository.add(options));
    failures.push(...result.failures);
  }
  // The manifest has taken both names, with no conflict.
  const doubles = losers.filter((path) => existsSync(join(git.root, path)));
  if (failures.length > 0 || doubles.length === 0) return failures;
  const gone = new Map(doubles.map((path) => [path, undefined]));
  const removed = await withHeader(context, (session) => putSaves(session, gone));
  return removed.failures.length > 0 ? removed.failures : (await repository.add({ paths: doubles })).failures;
}
