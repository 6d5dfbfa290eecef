import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { FROM_DVC, usesDvc } from '../../dvc/detect.js';
import { fileRule, folderRule } from '../../git/ignore-rules.js';
import type { Entries } from '../../manifest/entry.js';
import { once } from '../../support/async.js';
import { groupBy } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import type { Filter } from '../../worktree/filter.js';
import { findFiles } from '../../worktree/find-files.js';
import { notHiddenByRules } from '../../worktree/ignore-file.js';
import { isOwnPath } from '../../worktree/own-files.js';
import { OwnRules } from '../../worktree/own-rules.js';
import type { Selector } from '../../worktree/selector.js';
import { spellingOf, type Spelling } from '../../worktree/spelling.js';
import { refuseMassDeletion } from '../assets/mass-deletion.js';
import { tellOfIgnored } from '../assets/new-files.js';
import { scanWorkTree } from '../assets/scan.js';
import { matchedBy, selectFrom, toSelectors } from '../assets/select.js';
import { emitNote, toFailure, type Failure } from '../session/events.js';
import type { WorkTree } from '../session/work-tree.js';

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
  /** The files that an argument names by themselves. Only that settles a conflict; a folder or glob does not. */
  named: Set<string>;
  /** Whether a deleted file loses its entry. */
  prunes: Filter;
  /** What the rules hide, and goes to git. */
  forGit: string[];
  /** The rules of globs and folders that have no file yet. */
  waiting: string[];
  failures: Failure[];
}

export function emptyPlan(): TrackPlan {
  return {
    paths: [],
    rules: new Map(),
    named: new Set(),
    prunes: () => false,
    forGit: [],
    waiting: [],
    failures: [],
  };
}

/** The paths that `track` must look at. */
export async function planTrack(
  workTree: WorkTree,
  options: TrackOptions,
  entries: Entries,
  { mayWait = false } = {},
): Promise<TrackPlan> {
  const { paths = [], modified, all, pruneDeleted } = options;
  if (paths.length === 0 && !modified && !all && !pruneDeleted) {
    throw misuse('nothing to track', 'give a PATH, or use --modified or --all');
  }
  const selectors = await toSelectors(workTree, paths, [...entries.keys()]);
  const planner = new Planner(workTree, options, entries);
  if (paths.length === 0 || modified || all) await planner.addKnown(selectors);
  else for (const selector of selectors) await planner.addFound(selector, mayWait);
  return planner.finish();
}

class Planner {
  private readonly plan = emptyPlan();
  private readonly paths = new Set<string>();
  private readonly ignored = new Set<string>();
  private readonly handedOver = new Set<string>();
  private readonly inGit = once(() => this.workTree.git.indexedPaths());
  private readonly spell: Spelling;

  constructor(
    private readonly workTree: WorkTree,
    private readonly options: TrackOptions,
    private readonly entries: Entries,
  ) {
    this.spell = spellingOf(workTree.git, () => entries.keys());
  }

  /** Assets, and with `all`, what has come under the rules or has been moved out from under them. */
  async addKnown(selectors: Selector[]): Promise<void> {
    const { workTree, entries, plan } = this;
    const isSelected = matchedBy(selectors);
    const others: string[] = [];
    if (this.options.all) {
      // The tracker reads the files that are there, so the scan is only asked about the others.
      const byPresence = groupBy(workTree.state.paths(), (path) => existsSync(join(workTree.git.root, path)));
      const { hidden, renames, deleted } = await scanWorkTree(workTree, entries, {
        paths: byPresence.get(false) ?? [],
      });
      const isHidden = new Set(hidden.files);
      if (this.options.pruneDeleted === undefined && selectors.every(({ path }) => path === ''))
        refuseMassDeletion(workTree, entries, deleted);
      for (const path of byPresence.get(true) ?? [])
        if (!entries.has(path) && !(await this.inGit()).has(path)) others.push(path);
      for (const [to, from] of renames)
        if (!isHidden.has(to) && [to, from].some(isSelected)) plan.rules.set(to, fileRule(to));
      for (const path of hidden.ignored) if (isSelected(path)) this.ignored.add(path);
      plan.forGit = hidden.forGit.filter(isSelected);
      for (const path of hidden.replacing.filter(isSelected)) plan.rules.set(path, fileRule(path));
      for (const path of hidden.files) others.push(path);
    }
    for (const path of selectFrom([...entries.keys(), ...others, ...plan.rules.keys()], selectors))
      if (this.isLargeEnough(path)) this.paths.add(path);
  }

  /** The files on disk that an argument reaches. With `mayWait`, a glob or a folder need have none yet. */
  async addFound(selector: Selector, mayWait: boolean): Promise<void> {
    const { workTree, entries, plan } = this;
    const { byRule, forGit, skipped, unreadable } = await findFiles(workTree.git, selector, this.spell);
    workTree.warnEach(skipped.map(({ path, reason }) => ({ path, message: `skipped: ${reason}` })));
    for (const [path, error] of unreadable) plan.failures.push(toFailure(path, error));

    const isOneFile = byRule.has(fileRule(selector.path));
    const isNamed = isOneFile && !selector.patterns;
    if (isNamed) plan.named.add(selector.path);
    const gone =
      this.options.pruneDeleted && !isOneFile
        ? [...entries.keys()].filter((path) => selector.matches(path))
        : [];
    const isFolder =
      selector.path !== '' && lstatIfExists(join(workTree.git.root, selector.path))?.isDirectory() === true;
    const wide =
      selector.patterns?.filter((pattern) => /[*?[]/.test(pattern)).map((pattern) => `/${pattern}`) ??
      (isFolder ? [folderRule(selector.path)] : []);
    const canWait = mayWait && !this.options.minSize && skipped.length === 0 && !isOwnPath(selector.path);
    const waiting = canWait ? wide.filter((rule) => !byRule.has(rule) && !/[\r\n]/.test(rule)) : [];
    plan.waiting.push(...waiting);
    if (byRule.size + gone.length + unreadable.size + waiting.length === 0) {
      throw misuse(
        `${selector.argument} matches no file that can be tracked`,
        'check the name; to untrack a deleted file, add --prune-deleted',
      );
    }
    for (const path of gone) this.paths.add(path);

    const ownRules = new OwnRules(workTree.git);
    const asked = selector.patterns?.map((pattern) => `/${pattern}`) ?? [fileRule(selector.path)];
    const isIgnored = (path: string, rule: string) =>
      ownRules.exclude(path, asked.includes(rule) ? rule : (asked[0] ?? rule));
    const isFresh = (path: string) => !isNamed && !entries.has(path);
    const handedOver = await this.findHandedOver([...byRule.values()].flat().filter(isFresh));
    for (const [rule, files] of byRule) {
      for (const path of files.filter((each) => this.isLargeEnough(each))) {
        if (handedOver.has(path)) {
          this.handedOver.add(path);
          continue;
        }
        if (isFresh(path) && (await isIgnored(path, rule))) {
          this.ignored.add(path);
          if (workTree.settings.respectGitignore) continue;
        }
        // With a minimum size, a wider rule would also hide the small files, which stay with git.
        plan.rules.set(path, this.options.minSize ? fileRule(path) : rule);
      }
    }
    for (const [path, rule] of forGit)
      if (!(await this.inGit()).has(path) && !(await isIgnored(path, rule))) plan.forGit.push(path);
  }

  finish(): TrackPlan {
    const { workTree, plan } = this;
    const { all, pruneDeleted = all } = this.options;
    const pointers = [...plan.rules.keys()].filter(
      (path) => /[^/]\.dvc$/.test(path) && !plan.named.has(path) && !this.entries.has(path),
    );
    if (pointers.length > 0 && usesDvc(workTree.git))
      throw misuse(
        `${pointers[0] ?? ''} is a pointer of DVC's, and this would track it in place of its data`,
        `${FROM_DVC}; after that, \`git rm\` the pointers`,
      );
    if (plan.rules.size > 0 && this.entries.size === 0 && usesDvc(workTree.git))
      emitNote(workTree, 'this repository also uses DVC', FROM_DVC);
    const unnamed = (paths: Set<string>) => [...paths].filter((path) => !plan.named.has(path));
    tellOfIgnored(workTree, unnamed(this.ignored));
    const hint = 'to make one an asset, name it: `s3lfs track PATH`';
    workTree.note(unnamed(this.handedOver), 'left out, because they were handed to git', hint);
    const paths = [...new Set([...plan.rules.keys(), ...this.paths])];
    return { ...plan, paths, prunes: () => pruneDeleted === true };
  }

  /** Git has these although a rule of s3lfs's hides them, which takes a `git add --force`. */
  private async findHandedOver(paths: string[]): Promise<Set<string>> {
    const inGit = paths.length > 0 ? await this.inGit() : undefined;
    const indexed = paths.filter((path) => inGit?.has(path));
    const visible = new Set(await notHiddenByRules(this.workTree.git, indexed));
    return new Set(indexed.filter((path) => !visible.has(path)));
  }

  private isLargeEnough(path: string): boolean {
    const { minSize = 0 } = this.options;
    return (
      minSize === 0 ||
      this.entries.has(path) ||
      (lstatIfExists(join(this.workTree.git.root, path))?.size ?? 0) >= minSize
    );
  }
}
