import { scopeOf, select, selectFrom, toSelectors } from '../../clone/assets/select.js';
import { record } from '../../clone/entries/record.js';
import { Session, type Context } from '../../clone/session/session.js';
import { purgeEntries, type Purged } from '../../clone/upkeep/purge.js';
import { fileRule, fixedPartOf } from '../../git/ignore-rules.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { groupBy } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { patternList } from '../../worktree/filter.js';
import { readRules } from '../../worktree/ignore-file.js';
import { PathGuard } from '../../worktree/path-guard.js';
import type { Selector } from '../../worktree/selector.js';

export interface RemoveOptions {
  paths: string[];
  /** Also delete their current content from the bucket, at once. */
  purge?: boolean;
}

export interface RemoveResult extends Partial<Purged> {
  removed: string[];
}

/** Untracks assets. Their files stay. */
export async function remove(context: Context, { paths, purge }: RemoveOptions): Promise<RemoveResult> {
  const { git } = context;
  if (paths.length === 0) throw new S3lfsError('usage', 'nothing to remove', { hint: 'give a PATH' });
  return Session.run(context, (await readManifest(git, [])).header, async (session) => {
    // First, so that the same command can finish a purge that was stopped.
    const purged = purge ? await purgeSelected(session, context, paths) : {};
    let removed: string[] = [];
    await record(session, { scope: scopeOf(context, paths) }, async ({ entries }) => {
      const selectors = await toSelectors(session.place, paths, [...entries.keys()]);
      const drop = new Set((removed = selectFrom([...entries.keys()], selectors)));
      const remaining = [...entries.keys()].filter((path) => !drop.has(path));
      return { drop: removed, dropRules: await spentRules(readRules(git), selectors, removed, remaining) };
    });

    const guard = new PathGuard(git);
    const hidden = await git.ignoringRules(removed.filter((path) => !guard.problem(path)));
    for (const [rule, group] of groupBy(hidden, ([, by]) => by)) {
      const hint = 'to commit such a file to git, use `git add --force PATH`';
      session.tell(
        'warning',
        group.map(([path]) => path),
        `still hidden from git by the rule ${rule}`,
        hint,
      );
    }
    return { removed, ...purged };
  });
}

async function purgeSelected(session: Session, context: Context, paths: string[]): Promise<Purged> {
  const { header, entries } = await readManifest(context.git, scopeOf(context, paths));
  const selected = new Set(await select(session.place, paths, [...entries.keys()]));
  return purgeEntries(session, header, new Map([...entries].filter(([path]) => selected.has(path))));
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
