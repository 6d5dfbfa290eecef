import { relative, sep } from 'node:path';
import { watch, type FSWatcher } from 'chokidar';
import type { Git } from '../../git/git.js';
import { ancestorsOf, atOrUnder, IGNORE_FILE } from '../../git/ignore-rules.js';
import { State } from '../../local/state.js';
import { systemCode } from '../../support/errors.js';
import { OwnRules } from '../../worktree/own-rules.js';

const GIT_FILE =
  /^(HEAD|index|MERGE_HEAD|packed-refs|config|s3lfs|s3lfs\/locks\.json|(refs|reftable)(\/.*)?)?$/;

export interface WatchListener {
  /** `isGit` tells of a change to HEAD, the index, a ref or the locks. */
  onChange: (isGit: boolean) => void;
  /** From now on, changes may go unseen. */
  onBlind: (reason: string) => void;
}

/** Tells when anything in a work tree may have changed. It leaves out what the user ignores, such as an engine's cache. */
export class Watcher {
  private readonly inGit: FSWatcher;
  private inTree?: FSWatcher;
  private skipped = new Set<string>();
  private hasNewRules = true;
  private isClosed = false;

  constructor(
    private readonly git: Git,
    private readonly listener: WatchListener,
  ) {
    const folders = [...new Set([git.gitDir, git.commonDir])];
    const isWatched = (file: string) =>
      !file.endsWith('.lock') && folders.some((folder) => GIT_FILE.test(pathFrom(folder, file)));
    this.inGit = this.open(folders, isWatched).on(
      'all',
      (event) => event.endsWith('Dir') || listener.onChange(true),
    );
  }

  /** Starts watching the files, or does so again if other folders are ignored by now. */
  async update(): Promise<void> {
    if (!this.hasNewRules) return;
    this.hasNewRules = false;
    const skipped = await findSkipped(this.git);
    const isSame =
      skipped.length === this.skipped.size && skipped.every((folder) => this.skipped.has(folder));
    if ((this.inTree && isSame) || this.isClosed) return;
    const [former, isSkipped] = [this.inTree, atOrUnder(skipped)];
    this.skipped = new Set(skipped);
    const isWatched = (file: string) => {
      const path = pathFrom(this.git.root, file);
      return !/(^|\/)\.git(\/|$)/.test(path) && !isSkipped(path);
    };
    this.inTree = this.open([this.git.root], isWatched)
      .on('all', (event, file) => {
        this.hasNewRules ||= event === 'addDir' || file.endsWith(IGNORE_FILE);
        this.listener.onChange(false);
      })
      // What was saved while it started has made no event.
      .on('ready', () => {
        void former?.close();
        this.listener.onChange(false);
      });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([this.inGit.close(), this.inTree?.close()]);
  }

  private open(folders: string[], isWatched: (file: string) => boolean): FSWatcher {
    const options = {
      ignoreInitial: true,
      followSymlinks: false,
      atomic: false,
      ignorePermissionErrors: true,
    };
    return watch(folders, { ...options, ignored: (file) => !isWatched(file) }).on('error', (error) =>
      this.listener.onBlind(
        ['ENOSPC', 'EMFILE'].includes(systemCode(error) ?? '')
          ? 'the system allows too few watches; on Linux, raise fs.inotify.max_user_watches and max_user_instances'
          : String(error),
      ),
    );
  }
}

function pathFrom(folder: string, file: string): string {
  return relative(folder, file).split(sep).join('/');
}

/** The folders that the user's own rules ignore, and that hold no asset. */
async function findSkipped(git: Git): Promise<string[]> {
  const listed = await git.list([
    'ls-files',
    '-z',
    '--others',
    '--ignored',
    '--exclude-standard',
    '--directory',
  ]);
  const [rules, ignored] = [new OwnRules(git), new Set<string>()];
  for (const folder of listed.flatMap((path) => (path.endsWith('/') ? path.slice(0, -1) : [])))
    if (await rules.excludeFolder(folder)) ignored.add(folder);
  for (const path of ignored.size > 0 ? new State(git).paths() : [])
    for (const folder of ancestorsOf(path)) ignored.delete(folder);
  return [...ignored];
}
