import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { findCommit } from '../../git/commits.js';
import { latestCommits, listRefs } from '../../git/refs.js';
import { ifExists } from '../../support/files.js';
import { WORK_TREE, type Api, type FileInfo, type FolderInfo } from './answers.js';
import { Comparisons } from './compare.js';
import { listFolder, pageOf, spellingsOf } from './folders.js';
import { History } from './history.js';
import type { Site } from './site.js';
import type { View } from './view.js';

const MAX_COMMITS = 200;

export type Answers<Questions extends Record<keyof Questions, [unknown, unknown]>> = {
  [Name in keyof Questions]: (asked: Questions[Name][0]) => Promise<Questions[Name][1]> | Questions[Name][1];
};

/** What the page can ask. Only `pulse`, `locks`, `added` and `changedRanges` ask the bucket. */
export function answersOf(site: Site): Answers<Api> {
  const { context, views, reader } = site;
  const { git } = context;
  const [history, comparisons] = [new History(site), new Comparisons(site)];

  /** An entry of the plain layout has no size, which a copy on this disk can supply. */
  async function addSizes({ tree }: View, items: (FileInfo | FolderInfo)[]): Promise<void> {
    const bare = items.filter((item): item is FileInfo => 'id' in item && item.size === undefined);
    const header = bare.length > 0 ? await tree.header() : undefined;
    if (!header) return;
    await reader.inSession(header, ({ copies }) => {
      for (const item of bare) {
        const file = copies.exact(item.id);
        if (file !== undefined) item.size = ifExists(() => statSync(file).size);
      }
      return Promise.resolve();
    });
  }

  return {
    pulse: ({ eager }) => site.pulse(eager !== ''),

    async revisions() {
      const [refs, commits, branch] = await Promise.all([
        listRefs(git),
        latestCommits(git, MAX_COMMITS),
        git.line(['symbolic-ref', '--quiet', '--short', 'HEAD'], { allow: [1] }),
      ]);
      const head = refs.branches.includes(branch) ? branch : ((await findCommit(git, 'HEAD')) ?? WORK_TREE);
      return { name: basename(git.root), head, ...refs, commits };
    },

    async tree({ rev, path: given, find, page }) {
      const view = await views.get(rev);
      for (const path of spellingsOf(given)) {
        const file = await view.file(path);
        if (file) return (await addSizes(view, [file]), { path, file });
        if (path !== '' && (await view.list(path)).length === 0) continue;
        const { items, ...totals } = await listFolder(view, path, find);
        const shown = pageOf(items, page);
        await addSizes(view, shown.items);
        return { path, ...shown, ...totals };
      }
      for (const path of spellingsOf(given))
        if ((await history.versions(rev, path)).length + (await history.saves(path)).length > 0)
          return { path, gone: true };
      throw view.lacks(given);
    },

    locks: () => site.locks(),
    history: ({ rev, path }) => history.versions(rev, path),
    saves: ({ path }) => history.saves(path),
    added: ({ rev, path }) => history.added(rev, path),
    changes: (asked) => comparisons.changes(asked),
    changedRanges: (asked) => comparisons.changedRanges(asked),
    failure: ({ path }) => ({ message: site.failedReads.get(path) }),
  };
}
