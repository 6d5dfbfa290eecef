import { join } from 'node:path';
import { savesHere } from '../../clone/copies/keep-saves.js';
import { uncommittedSaves } from '../../clone/copies/uncommitted-saves.js';
import { bytesAdded } from '../../clone/reading/costs.js';
import { lfsHeader } from '../../clone/settings/lfs-store.js';
import { readLines } from '../../local/notes.js';
import type { Save } from '../../local/saves.js';
import { endsOf } from '../../manifest/compare.js';
import { log, type LoggedVersion } from '../../operations/history/log.js';
import { groupBy, LruCache } from '../../support/collections.js';
import { ignoring } from '../../support/errors.js';
import { statKeyAt } from '../../support/files.js';
import { NOTHING, PAGE_SIZE, SAVE, WORK_TREE, type SaveInfo, type VersionInfo } from './answers.js';
import type { Site } from './site.js';

/** The versions of single files. */
export class History {
  private readonly logs = new LruCache<Promise<LoggedVersion[]>>(4);

  constructor(private readonly site: Site) {}

  async versions(rev: string, path: string): Promise<VersionInfo[]> {
    const cutOff = new Set(readLines(join(this.site.context.git.commonDir, 'shallow')));
    return (await this.logOf(rev, path)).versions.map(
      ({ commit: id, author, date, subject, ...version }) => ({
        commit: { id, author, date, subject },
        path: version.path,
        file:
          version.kind === 'removed'
            ? undefined
            : { at: id, path: version.path, id: version.sha256 ?? id, size: version.size },
        isEdit: version.kind === 'changed' || version.kind === 'renamed',
        isLarge: version.holder !== 'git',
        isCurrent: version.isCurrent === true,
        isCutOff: cutOff.has(id),
      }),
    );
  }

  async added(rev: string, path: string): Promise<Record<string, number>> {
    const { view, versions } = await this.logOf(rev, path);
    const oldestFirst = versions
      .toReversed()
      .sort((a, b) => Date.parse(a.date) - Date.parse(b.date))
      .flatMap(({ path: name, sha256, size, holder }) =>
        sha256 === undefined || holder === 'git'
          ? []
          : { path: name, entry: { sha256, size, executable: false } },
      );
    const header =
      (await view.tree.header()) ?? (await lfsHeader(this.site.context.git).catch(() => undefined));
    if (!header || oldestFirst.length === 0) return {};
    return Object.fromEntries(
      await this.site.pageReader.inSession(header, (reading) => bytesAdded(reading, oldestFirst)),
    );
  }

  async saves(path: string): Promise<SaveInfo[]> {
    const all = savesHere(this.site.context.git).toReversed();
    const saves = path === '' ? await this.lost(all) : all.filter((save) => save.path === path);
    return saves.map(({ sha256, size, time, path }) => ({
      file: { at: SAVE + sha256, path, id: sha256, size },
      time,
    }));
  }

  /** Of the last saves, those that are no longer in their files, and that no commit has. */
  private async lost(newestFirst: Save[]): Promise<Save[]> {
    const { git } = this.site.context;
    const { status } = await this.site.live.look();
    const edited = new Set(status.changes.flatMap(({ path, state }) => (state === 'deleted' ? [] : path)));
    const last = Array.from(groupBy(newestFirst, ({ path }) => path).values(), ([save]) => save);
    const gone = last.filter(
      ({ path, statKey }) => !edited.has(path) && statKeyAt(join(git.root, path)) !== statKey,
    );
    return (await uncommittedSaves(git, gone)).slice(0, PAGE_SIZE);
  }

  private async logOf(rev: string, path: string) {
    const { views, context, live } = this.site;
    const view = await views.get(rev === WORK_TREE ? 'HEAD' : rev);
    const changes = rev === WORK_TREE ? (await live.look()).status.changes : [];
    const name = changes.find((change) => change.path === path)?.oldPath ?? path;
    const read = async () => {
      const versions =
        view.at === NOTHING
          ? []
          : await log(context, { path: name, revision: view.at }).catch(ignoring('usage'));
      return versions?.some((version) => endsOf(version).includes(name)) ? versions : [];
    };
    return { view, versions: await this.logs.get(view.at + name, read) };
  }
}
