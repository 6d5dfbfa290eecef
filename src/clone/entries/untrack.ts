import { fileRule, fixedPartOf } from '../../git/ignore-rules.js';
import { patternList, type Filter } from '../../worktree/filter.js';
import { readRules } from '../../worktree/ignore-file.js';
import type { Selector } from '../../worktree/selector.js';
import { setWriteAccess } from '../locks/write-access.js';
import type { WorkTree } from '../session/work-tree.js';
import { record } from './record.js';

/** Drops the entries that `goes` names, with those rules of `selectors` that nothing needs any more. */
export async function untrack(
  workTree: WorkTree,
  selectors: Selector[],
  goes: Filter,
  scope?: string[],
): Promise<string[]> {
  let drop: string[] = [];
  await record(workTree, { scope }, async ({ entries }) => {
    drop = [...entries.keys()].filter(goes);
    await setWriteAccess(workTree, drop, { leaving: true });
    const dropped = new Set(drop);
    const remaining = [...entries.keys()].filter((path) => !dropped.has(path));
    return { drop, dropRules: await spentRules(readRules(workTree.git), selectors, drop, remaining) };
  });
  return drop;
}

/** The rules of the removed files, and the wider rules that the user named and no remaining asset needs. */
async function spentRules(rules: string[], selectors: Selector[], removed: string[], remaining: string[]) {
  const spent = new Set(removed.map(fileRule));
  for (const rule of rules.filter((candidate) => !spent.has(candidate))) {
    const { path } = fixedPartOf(rule);
    const isNamed = (selector: Selector) =>
      selector.patterns?.includes(rule.slice(1)) || selector.matches(path);
    if (!selectors.some(isNamed)) continue;
    if (!remaining.some(await patternList([rule]))) spent.add(rule);
  }
  return spent;
}
