import type { Git } from '../../git/git.js';
import { pointersInCommits } from '../../git/lfs/pointers.js';
import { listStash } from '../../git/stash.js';
import { heldCommits, listCommits, openWorkTrees, USERS_REFS, withParents } from '../../git/whole-history.js';
import type { Entry } from '../../manifest/entry.js';
import { EntryList } from '../../manifest/entry-list.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { filesInCommits, filesInIndex, parseFiles, type StoredFile } from '../../manifest/stored-files.js';
import { Unreadable } from '../../manifest/unreadable.js';
import { getOrSet, idsOf } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';

/** One content, and what names it. */
export interface NamedVersion {
  sha256: string;
  size?: number;
  paths: Set<string>;
  /** The layouts in which it is needed. */
  packed: boolean;
  plain: boolean;
}

/** The versions that some commits or work trees name, by hash. */
export class Versions {
  readonly byHash = new Map<string, NamedVersion>();
  /** The manifests of which nothing can be told. */
  readonly problems: S3lfsError[] = [];
  private readonly seen = new Set<string>();
  /** The version of each of the manifest's files that was added last. */
  private readonly latest = new Map<string, EntryList>();

  /** `onFile` is shown each of the manifest's files, once. */
  constructor(
    private readonly git: Git,
    private readonly onFile?: (file: StoredFile, entries: ReadonlyMap<string, { sha256: string }>) => void,
  ) {}

  /** One to add to without changing this one. */
  copy(): Versions {
    const copy = new Versions(this.git, this.onFile);
    for (const [sha256, version] of this.byHash)
      copy.byHash.set(sha256, { ...version, paths: new Set(version.paths) });
    for (const name of this.seen) copy.seen.add(name);
    return copy;
  }

  /** Adds their manifests' entries, in any format, and their Git LFS pointers. */
  async addCommits(all: string[]): Promise<this> {
    const commits = all.filter((commit) => !this.seen.has(commit));
    for (const commit of commits) this.seen.add(commit);
    await this.addFiles(await filesInCommits(this.git, commits));
    for (const { path, sha256, size } of await pointersInCommits(this.git, commits))
      Object.assign(this.add(path, { sha256, size }), { plain: true });
    return this;
  }

  /** Adds the manifest, the index and the unfinished merge or rebase of every work tree. */
  async addWorkTrees(): Promise<this> {
    for (const tree of await openWorkTrees(this.git, 'refused')) {
      for (const [path, entry] of (await findManifest(tree))?.entries ?? []) this.add(path, entry);
      await this.addFiles(await filesInIndex(tree));
      await this.addCommits(await withParents(tree, await heldCommits(tree)));
    }
    return this;
  }

  private async addFiles(files: StoredFile[]): Promise<void> {
    const unseen = files.filter(({ oid }) => !this.seen.has(oid));
    for await (const [file, parsed] of parseFiles(this.git, unseen)) {
      this.seen.add(file.oid);
      if (parsed instanceof Unreadable) {
        // In which layout is not known either.
        const mentions = parsed.mentions();
        for (const { path, sha256 } of mentions) this.add(path, { sha256 }).packed = true;
        this.onFile?.(file, new Map(mentions.map((each) => [each.path, each])));
      } else if (parsed instanceof S3lfsError) this.problems.push(parsed);
      else {
        for (const [path, entry] of parsed.list.beyond([this.latest.get(file.path)])) this.add(path, entry);
        this.latest.set(file.path, parsed.list);
        this.onFile?.(file, parsed.entries);
      }
    }
  }

  private add(path: string, { sha256, size }: Pick<Entry, 'sha256' | 'size'>): NamedVersion {
    const fresh = (): NamedVersion => ({ sha256, paths: new Set(), packed: false, plain: false });
    const version = getOrSet(this.byHash, sha256, fresh);
    version.size ??= size;
    version.paths.add(path);
    version[size === undefined ? 'plain' : 'packed'] = true;
    return version;
  }
}

/** The commits of every branch, tag, remote and stash, and the tips among them. */
export async function namedCommits(git: Git) {
  const [refs, stashes] = await Promise.all([listCommits(git, [...USERS_REFS, '--no-walk']), listStash(git)]);
  const tips = [...idsOf(refs), ...(await withParents(git, stashes))];
  return { tips, commits: await listCommits(git, tips) };
}

export function requireReadable({ problems: [problem] }: Versions): void {
  if (!problem) return;
  throw new S3lfsError('bad-manifest', `cannot tell what is needed: ${problem.message}`, {
    hint: 'upgrade s3lfs if the format is newer; a cleanup can pass over old commits with --keep-days',
    cause: problem,
  });
}
