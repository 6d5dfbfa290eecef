import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { splitNul } from '../git/nul.js';
import { isList, isRecord, textIn } from '../support/collections.js';
import { statKeyAt } from '../support/files.js';
import { readChecked } from './checked-note.js';
import { workTreeFile } from './files.js';
import type { State } from './state.js';

interface Folders {
  root: string;
  gitDir: string;
}

/** Whatever the user has set, git must look at every time and size itself, and do nothing else. */
const SETTINGS = [
  'core.trustctime=true',
  'core.checkstat=default',
  'core.ignorestat=false',
  'core.filemode=false',
  'core.fsmonitor=',
  'core.untrackedcache=false',
  'core.sparsecheckout=false',
  'core.preloadindex=true',
  'index.sparse=false',
];

/** A part of the manifest, by its text's hash and the paths that it runs between. */
export type Span = [digest: string, first: string, last: string];

/**
 * A second git index, with the times and sizes of the assets that were clean at one time. Git looks at files several times
 * faster than Node can. It only narrows the search: whatever it lists is judged as usual.
 */
export class StatIndex {
  private looking?: Promise<string[] | undefined>;
  private constructor(
    private readonly git: Folders,
    /** The id of the state that it was made for. */
    readonly state: string,
    private readonly digest: string,
    /** The paths that it does not vouch for: those that were not clean, and those whose rows have changed since. */
    readonly others: string[],
    readonly recent: string[],
    /** The manifest that it was made for. */
    readonly spans: Span[],
  ) {}

  /** The index that was made for this state, if there is one. */
  static async open(git: Folders, state: State): Promise<StatIndex | undefined> {
    const { id, recent } = state.since();
    const note = recent && (await readChecked(workTreeFile(git, 'stat-index.json')));
    if (!recent || !isRecord(note) || note.state !== id || !isList(note.others) || !isList(note.spans))
      return undefined;
    return new StatIndex(
      git,
      id,
      textIn(note, 'digest'),
      note.others as string[],
      recent,
      note.spans as Span[],
    );
  }

  /** Gives the next call of `suspects` a head start. */
  startLooking(): void {
    this.looking ??= this.list(['diff-files', '-z', '--name-only', '--no-renames', '--no-relative']);
  }

  /** Every path with a row that may not be its unedited base, or undefined if the index is not to be believed. */
  async suspects(): Promise<string[] | undefined> {
    this.startLooking();
    const listed = await this.looking?.finally(() => (this.looking = undefined));
    return listed && [...new Set([...listed, ...this.others, ...this.recent])];
  }

  /** `list`, for a search that passes over all files that are `known`, as long as that holds for those of the index. */
  listerBeyond(known: (path: string) => boolean): StatIndex['list'] | undefined {
    const isForgotten = (path: string) => !known(path) && existsSync(join(this.git.root, path));
    return this.recent.some(isForgotten) ? undefined : (args) => this.list(args);
  }

  /** What a git command with `-z` prints for this index, unless that is damaged, or is replaced meanwhile. */
  async list(args: string[]): Promise<string[] | undefined> {
    const { root, gitDir } = this.git;
    const file = workTreeFile(this.git, 'stat-index');

    const inherited = Object.entries(process.env).filter(([name]) => !name.endsWith('_PATHSPECS'));
    const env = {
      ...Object.fromEntries(inherited),
      GIT_DIR: gitDir,
      GIT_WORK_TREE: root,
      GIT_INDEX_FILE: file,
    };
    const command = ['--no-optional-locks', ...SETTINGS.flatMap((setting) => ['-c', setting]), ...args];
    try {
      const before = statKeyAt(file);
      const [{ stdout }, isWhole] = await Promise.all([
        promisify(execFile)('git', command, { cwd: root, env, maxBuffer: Infinity, windowsHide: true }),
        isUndamaged(file, before, this.digest),
      ]);
      return isWhole && statKeyAt(file) === before ? splitNul(stdout) : undefined;
    } catch {
      return undefined;
    }
  }
}

let checked: { key: string; digest: Promise<string> } | undefined;

/** Git does not check an index when it reads one. */
async function isUndamaged(file: string, key: string, digest: string): Promise<boolean> {
  if (checked?.key !== key)
    checked = { key, digest: import('../support/hash.js').then(({ hashFile }) => hashFile(file)) };
  return (await checked.digest) === digest;
}
