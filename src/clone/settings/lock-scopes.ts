import { readBlobs } from '../../git/blobs.js';
import { startOfBranch } from '../../git/branch-start.js';
import { Git } from '../../git/git.js';
import { defaultBranches } from '../../git/lfs/server-url.js';
import { remotesOf } from '../../git/whole-history.js';
import { patternList, type Filter } from '../../worktree/filter.js';
import { CONFIG_FILE } from '../../worktree/own-files.js';
import { settingIn } from './load-settings.js';
import type { Settings } from './settings.js';

/**
 * A lock and its handover hold in one scope. Each branch that `separate_branches` names is a scope, under its own name,
 * and all other branches share the scope that has no name.
 */
export class LockScopes {
  private constructor(
    private readonly git: Git,
    private readonly isSeparate?: Filter,
    /** The branch that is checked out. */
    private readonly branch = '',
  ) {}

  /** A release may have branched off before the setting was made, so the default branch's setting counts too. */
  static async load(git: Git, { separateBranches = [] }: Settings): Promise<LockScopes> {
    const patterns = [...separateBranches, ...(await publishedPatterns(git).catch(() => []))];
    if (patterns.length === 0) return new LockScopes(git);
    const head = await git.line(['symbolic-ref', '--quiet', 'HEAD'], { allow: [1] });
    return new LockScopes(git, await patternList(patterns.map((each) => each.replace(/^!?/, '$&/'))), head);
  }

  get current(): string | undefined {
    return this.ofLocal(this.branch);
  }

  /** Of a ref under `refs/heads`. A branch that follows a separate one or was cut from one, as a hotfix is, is in its scope. */
  ofLocal(ref: string): string | undefined {
    const name = ref.replace(/^refs\/heads\//, '');
    if (!this.isSeparate) return undefined;
    if (this.isSeparate(name)) return name;
    const upstream = this.git.value(`branch.${name}.merge`) ?? name;
    const parent = this.shortName(
      this.shortName(upstream) === name ? (startOfBranch(this.git, name) ?? name) : upstream,
    );
    return this.isSeparate(parent) ? parent : undefined;
  }

  /** Of a remote's branch, such as `origin/main`. */
  ofTracking(name: string): string | undefined {
    return this.ofLocal(this.shortName(name));
  }

  private shortName(ref: string): string {
    const name = ref.replace(/^refs\/(heads|remotes)\//, '');
    const remote = remotesOf(this.git).find((each) => name.startsWith(`${each}/`));
    return remote === undefined ? name : name.slice(remote.length + 1);
  }
}

async function publishedPatterns(git: Git): Promise<string[]> {
  if (remotesOf(git).length === 0) return [];
  for await (const [, bytes] of readBlobs(git, defaultBranches(git), (ref) => `${ref}:${CONFIG_FILE}`))
    if (bytes) return settingIn(bytes, 'separateBranches') ?? [];
  return [];
}
