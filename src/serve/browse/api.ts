import { statSync } from 'node:fs';
import { basename } from 'node:path';
import type { ByteRange } from '../../clone/reading/byte-range.js';
import { bytesAdded } from '../../clone/reading/costs.js';
import { differingRanges } from '../../clone/reading/differing-ranges.js';
import { Reader } from '../../clone/reading/reader.js';
import { fetchLocks } from '../../clone/remote/clone-locks.js';
import { describeLock } from '../../clone/remote/lock-owners.js';
import type { Context } from '../../clone/session/context.js';
import { lfsHeader } from '../../clone/settings/lfs-store.js';
import { findCommit } from '../../git/commits.js';
import { latestCommits, listRefs } from '../../git/refs.js';
import type { Difference } from '../../manifest/compare.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { log, type LoggedVersion } from '../../operations/history/log.js';
import { LruCache, sum } from '../../support/collections.js';
import { ignoring } from '../../support/errors.js';
import { ifExists } from '../../support/files.js';
import {
  type Api,
  type ChangedRanges,
  type ChangeInfo,
  type FileInfo,
  type FolderInfo,
  type Page,
  PAGE_SIZE,
  WORK_TREE,
} from './answers.js';
import { listFolder } from './folders.js';
import { View, Views } from './views.js';

const MAX_COMMITS = 200;
/** A strip has fewer pixels than this, so ranges that lie closer are joined. */
const STRIP_STEPS = 2000;

type Answers = { [Name in keyof Api]: (asked: Api[Name][0]) => Promise<Api[Name][1]> };

/** What the page can ask. Only `locks`, `added` and `changedRanges` ask the bucket. */
export function answersOf(context: Context, views: Views, reader: Reader): Answers {
  const { git } = context;
  const logs = new LruCache<Promise<LoggedVersion[]>>(4);

  async function versionsOf(rev: string, path: string) {
    const view = await views.get(rev === WORK_TREE ? 'HEAD' : rev);
    const read = async () => {
      const versions = (await log(context, { path, revision: view.at }).catch(ignoring('usage'))) ?? [];
      return versions.filter(({ holder }) => holder !== 'git');
    };
    return { view, versions: await logs.get(view.at + path, read) };
  }

  /** The files are looked up only for the changes that `choose` leaves. */
  async function compare(from: string, to: string, choose: (all: Difference[]) => Difference[]) {
    const [before, after] = await Promise.all([views.get(from), views.get(to)]);
    const all = await after.tree.changesSince(before.tree);
    const items: ChangeInfo[] = [];
    for (const { kind, path, oldPath = path } of choose(all))
      items.push({
        kind,
        path,
        before: kind === 'added' ? undefined : await before.file(oldPath),
        after: kind === 'removed' ? undefined : await after.file(path),
      });
    return { total: all.length, items };
  }

  /** An entry of the plain layout has no size, which a copy on this disk can supply. */
  async function addSizes({ tree }: View, items: (FileInfo | FolderInfo)[]): Promise<void> {
    const bare = items.filter((item): item is FileInfo => 'sha256' in item && item.size === undefined);
    const header = bare.length > 0 ? await tree.header() : undefined;
    if (!header) return;
    await reader.inSession(header, ({ copies }) => {
      for (const item of bare) {
        const file = copies.exact(item.sha256);
        if (file !== undefined) item.size = ifExists(() => statSync(file).size);
      }
      return Promise.resolve();
    });
  }

  return {
    async revisions() {
      const [refs, commits, branch] = await Promise.all([
        listRefs(git),
        latestCommits(git, MAX_COMMITS),
        git.run(['symbolic-ref', '--quiet', '--short', 'HEAD'], { allow: [1] }),
      ]);
      const head = refs.branches.includes(branch.trim())
        ? branch.trim()
        : ((await findCommit(git, 'HEAD')) ?? WORK_TREE);
      return { name: basename(git.root), head, ...refs, commits };
    },

    async tree({ rev, path, find, page }) {
      const view = await views.get(rev);
      const file = await view.file(path);
      const { items, ...totals } = file ? { items: [file], files: 1 } : await listFolder(view, path, find);
      if (items.length === 0 && path !== '' && find === '') await view.version(path);
      const shown = pageOf(items, file ? '' : page);
      await addSizes(view, shown.items);
      return file ? { file } : { ...shown, ...totals };
    },

    async locks() {
      const { header } = await readManifest(git, []);
      const locks = await reader
        .inSession(header, ({ session }) => fetchLocks(session.remote(header)))
        .catch(() => reader.inSession(header, ({ session }) => Promise.resolve(session.seenLocks.all())));
      return locks.map((lock) => describeLock(git, lock));
    },

    async history({ rev, path }) {
      return (await versionsOf(rev, path)).versions.map(
        ({ commit: id, author, date, subject, path: name, sha256, size }) => ({
          commit: { id, author, date, subject },
          path: name,
          file: sha256 === undefined ? undefined : { at: id, path: name, sha256, size },
        }),
      );
    },

    async added({ rev, path }) {
      const { view, versions } = await versionsOf(rev, path);
      const header = (await view.tree.header()) ?? (await lfsHeader(git).catch(() => undefined));
      const oldestFirst = versions
        .toReversed()
        .flatMap(({ path: name, sha256, size }) =>
          sha256 === undefined ? [] : { path: name, entry: { sha256, size, executable: false } },
        );
      return Object.fromEntries(
        header ? await reader.inSession(header, (reading) => bytesAdded(reading, oldestFirst)) : [],
      );
    },

    changes: ({ from, to, page }) => compare(from, to, (all) => pageOf(all, page).items),

    change: async ({ from, to, path }) =>
      (await compare(from, to, (all) => all.filter((each) => each.path === path))).items[0] ?? {
        kind: 'unchanged',
      },

    async changedRanges({ from, oldPath, to, path }) {
      const [old, now] = await Promise.all([views.get(from), views.get(to)]);
      const [before, after] = await differingRanges(reader, [
        await old.version(oldPath),
        await now.version(path),
      ]);
      return { before: toChangedRanges(before), after: toChangedRanges(after) };
    },
  };
}

function pageOf<T>(items: T[], page: string): Page<T> {
  const start = PAGE_SIZE * Math.max(0, (parseInt(page) || 1) - 1);
  return { total: items.length, items: items.slice(start, start + PAGE_SIZE) };
}

function toChangedRanges({ size, ranges }: { size: number; ranges: ByteRange[] }): ChangedRanges {
  const changed: ChangedRanges['changed'] = [];
  for (const { start, end } of ranges) {
    const last = changed.at(-1);
    if (last && start - last[1] < size / STRIP_STEPS) last[1] = end;
    else changed.push([start, end]);
  }
  return { size, changed, changedBytes: sum(ranges, ({ start, end }) => end - start) };
}
