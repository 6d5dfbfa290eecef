import type { TreeFile } from '../../clone/reading/tree-file.js';
import { Tree } from '../../clone/reading/tree.js';
import { isPartialClone } from '../../git/blobs.js';
import { findCommit, listTree } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { ancestorsOf } from '../../git/ignore-rules.js';
import { fetchBlobs } from '../../git/skeleton.js';
import { listCommits } from '../../git/whole-history.js';
import { getOrSet, lastIndexUpTo, LruCache, oidsOf } from '../../support/collections.js';
import { byPath, compareText } from '../../support/text.js';

/** Each takes about 30 MiB for 100,000 files. */
const MAX_REVISIONS = 4;
const LINK = '120000';

/** The files of one commit, in the order of their names' bytes. */
export class Revision {
  constructor(
    readonly tree: Tree,
    readonly files: TreeFile[],
    readonly date: Date,
  ) {}

  /** Of the first file that does not come before `path`. */
  indexOf(path: string): number {
    return lastIndexUpTo(this.files, (file) => compareText(file.path, path) < 0) + 1;
  }
}

/** What each name meant when the run began. */
export class Revisions {
  /** The names of the branches and tags, in the order of their keys. One that lies under another is left out. */
  readonly listed: string[];
  private readonly loaded = new LruCache<Promise<Revision>>(MAX_REVISIONS);
  private readonly expressions = new Map<string, Promise<string | undefined>>();

  private constructor(
    private readonly git: Git,
    private readonly commits: Map<string, string>,
    private readonly deepen?: () => Promise<void>,
  ) {
    const names = [...commits.keys()].filter((name) => !ancestorsOf(name).some((each) => commits.has(each)));
    this.listed = names.sort((a, b) => compareText(`${a}/`, `${b}/`));
  }

  /** `deepen` fetches the rest of the history, for a name such as `main~2`. */
  static async pin(git: Git, deepen?: () => Promise<void>): Promise<Revisions> {
    const format =
      '--format=%(if)%(symref)%(then)%(else)%(refname) %(objecttype)%(*objecttype) %(objectname)%(end)';
    const refs = Array.from((await git.run(['for-each-ref', format])).matchAll(/^(\S+) \w*commit (\w+)$/gm));
    const commits = new Map<string, string>();
    // As in git, a tag wins over a branch. A name that only the remote has counts too.
    for (const folder of ['refs/remotes/origin/', 'refs/remotes/', 'refs/heads/', 'refs/tags/'])
      for (const [, ref = '', id = ''] of refs)
        if (ref.startsWith(folder)) commits.set(ref.slice(folder.length), id);
    const head = await findCommit(git, 'HEAD');
    if (head !== undefined) commits.set('HEAD', head);
    return new Revisions(git, commits, deepen);
  }

  /** The longest name of a revision that `key` starts with, before a slash. */
  async nameIn(key: string): Promise<string | undefined> {
    for (const name of ancestorsOf(key).reverse()) if (await this.resolve(name)) return name;
    return undefined;
  }

  async get(name: string): Promise<Revision> {
    const id = (await this.resolve(name)) ?? '';
    return this.loaded.get(id, async () => {
      const { git } = this;
      const [{ id: commit, time } = { id, time: 0 }] = await listCommits(git, ['--no-walk', id]);
      if (isPartialClone(git)) await fetchBlobs(git, oidsOf(await listTree(git, commit)));
      const tree = Tree.at(git, commit);
      const files = (await tree.list()).filter((file) => file.kind !== 'git' || file.mode !== LINK);
      return new Revision(tree, files.sort(byPath), new Date(time));
    });
  }

  private async resolve(name: string): Promise<string | undefined> {
    const [, base = '', steps = ''] = /^([^~^]+)((?:[~^]\d*)*)$/.exec(name) ?? [];
    const start = this.commits.get(base) ?? /^[0-9a-f]{4,64}$/.exec(base)?.[0];
    if (start === undefined || this.commits.has(name)) return start;
    const find = () => findCommit(this.git, start + steps).catch(() => undefined);
    return getOrSet(this.expressions, name, async () => (await this.deepen?.(), find()));
  }
}
