import { Git } from '../../git/git.js';
import { fileRule } from '../../git/ignore-rules.js';
import { sameVersion } from '../../local/state.js';
import type { Entry } from '../../manifest/entry.js';
import { entriesAt, revisionsOf } from '../../manifest/history.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { pathsOf } from '../../support/collections.js';
import { Conflicts } from '../assets/conflicts.js';
import { WorkTree } from '../session/work-tree.js';
import { record } from './record.js';

// Git runs the merge driver on one shard at a time, and not on one that a side deleted. This does the rest of its work.

export async function mergeShards(workTree: WorkTree): Promise<void> {
  await mergeDeletedShards(workTree);
  await followMovesAcrossShards(workTree);
}

/** Git leaves the other side's shard, with entries that have gone. */
async function mergeDeletedShards(workTree: WorkTree): Promise<void> {
  const restate = await (await Conflicts.load(workTree.git)).leftOverEntries();
  if (restate.size === 0) return;
  const written = await record(workTree, {}, () => ({ restate }));
  workTree.note(
    written,
    'one side deleted these shards, and they have been merged by entry',
    'mark them as merged with `git add`',
  );
}

/** Where one side edited an asset that the other moved to another shard, gives the edit the new name. */
async function followMovesAcrossShards(workTree: WorkTree): Promise<void> {
  const { git } = workTree;
  const conflicts = await Conflicts.load(git);
  if (conflicts.sides.size === 0) return;
  const [{ entries }, head] = await Promise.all([readManifest(git), entriesAt(git, 'HEAD')]);
  const [restate, origins] = [new Map<string, Entry | undefined>(), new Map<string, string>()];
  for (const from of conflicts.open(entries)) {
    const { base, ours, theirs } = conflicts.sides.get(from) ?? {};
    const edit = ours ?? theirs;
    if (!base || base.size === 0 || (ours && theirs)) continue;
    const twins = [...entries].flatMap(([path, entry]) => (sameVersion(entry, base) ? path : []));
    const [to, other] = ours ? twins.filter((path) => !head.has(path)) : await movedTo(git, from, twins);
    if (to === undefined || other !== undefined || restate.has(to)) continue;
    restate.set(to, edit).set(from, undefined);
    origins.set(to, from);
  }
  if (origins.size === 0) return;
  await record(workTree, {}, () => ({ restate, dropRules: Array.from(origins.values(), fileRule) }));
  await conflicts.settle([...origins.values()]);
  const hint = 'git has stopped for them; once nothing else is in conflict, go on as it says';
  workTree.note(
    origins.keys(),
    'one side moved these and the other edited them, so the edits now have the new names',
    hint,
    origins,
  );
}

/** Those of `twins` that came in the last commit of HEAD that took `from` away. */
async function movedTo(git: Git, from: string, twins: string[]): Promise<string[]> {
  for await (const { changes } of twins.length > 0 ? revisionsOf(git, ['HEAD']) : [])
    if (changes.some(({ path }) => path === from))
      return pathsOf(changes.filter(({ path, before }) => !before && twins.includes(path)));
  return [];
}
