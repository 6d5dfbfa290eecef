import type { ChangedPath } from '../../clone/assets/changes.js';
import type { ByteRange } from '../../clone/reading/byte-range.js';
import { differingRanges } from '../../clone/reading/differing-ranges.js';
import { atOrUnder } from '../../git/ignore-rules.js';
import { endsOf, type Difference } from '../../manifest/compare.js';
import { diffAll } from '../../operations/history/diff.js';
import { LruCache, sum } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { byPath } from '../../support/text.js';
import { NOTHING, SAVE, WORK_TREE, type Api, type ChangedRanges, type ChangeInfo } from './answers.js';
import { pageOf, spellingsOf } from './folders.js';
import type { Site } from './site.js';
import { describeFile, type View } from './view.js';
import { noCommit } from './views.js';

/** A strip has fewer pixels than this, so ranges that lie closer are joined. */
const STRIP_STEPS = 2000;
const KINDS = {
  changed: 'changed',
  conflict: 'changed',
  new: 'added',
  moved: 'renamed',
  deleted: 'removed',
} as const;
const REVERSED = { changed: 'changed', renamed: 'renamed', added: 'removed', removed: 'added' } as const;

/** How two revisions differ. */
export class Comparisons {
  private readonly known = new LruCache<Promise<Difference[]>>(2);

  constructor(private readonly site: Site) {}

  async changes({ from, to, path, page }: Api['changes'][0]): Promise<Api['changes'][1]> {
    const { views, live } = this.site;
    if (from.startsWith(SAVE)) {
      const before = describeFile(from, await this.file(from, path));
      const after = await (await views.get(to)).file(path);
      return { total: 1, items: [{ kind: 'changed', path, before, after }], isFile: true };
    }
    const [before, after] = await Promise.all([views.get(from), views.get(to)]);
    const key = [before.at, after.at, [from, to].includes(WORK_TREE) && live.version].join();
    const all = await this.known.get(key, () => this.differences(before, after));
    const under = (name: string) => all.filter((each) => endsOf(each).some(atOrUnder([name])));
    const name = spellingsOf(path).find((each) => each === '' || under(each).length > 0) ?? path;
    const own = all.filter((each) => each.path === name);
    const found = name === '' ? all : own.length > 0 ? own : under(name);
    if (found.length === 0 && name !== '') await requireInEither(before, after, path);
    const { total, items } = pageOf(found, page);
    const described: ChangeInfo[] = [];
    for (const { kind, path, oldPath = path } of items)
      described.push({
        kind,
        path,
        before: kind === 'added' ? undefined : await before.file(oldPath),
        after: kind === 'removed' ? undefined : await after.file(path),
      });
    return {
      total,
      items: described,
      isFile: total === 1 && found.some((each) => endsOf(each).includes(name)),
    };
  }

  async changedRanges({
    from,
    oldPath,
    to,
    path,
  }: Api['changedRanges'][0]): Promise<Api['changedRanges'][1]> {
    const { views, pageReader } = this.site;
    const files = [await this.file(from, oldPath), await this.file(to, path)] as const;
    const [before, after] = await differingRanges(files, (file, work) => views.open(file, pageReader, work));
    return { before: toChangedRanges(before), after: toChangedRanges(after) };
  }

  private async file(revision: string, path: string) {
    const file = (await this.site.views.file(revision, path)) ?? noCommit(revision);
    if (file instanceof Error) throw file;
    return file;
  }

  private async differences(before: View, after: View): Promise<Difference[]> {
    const { context, live, views } = this.site;
    if (before.at === after.at) return [];
    if (before.at === WORK_TREE || after.at === NOTHING)
      return (await this.differences(after, before)).map(reversed);
    if (before.at === NOTHING) return (await after.list('')).map(({ path }) => ({ kind: 'added', path }));
    if (after.at !== WORK_TREE) return (await diffAll(context, { from: before.at, to: after.at })).files;
    const changes = (await live.look()).status.changes.map(toDifference);
    if (before.at === (await views.get('HEAD')).at) return changes;
    // As in git, a diff leaves new files out.
    const { files } = await diffAll(context, { from: before.at });
    const listed = new Set(files.map(({ path }) => path));
    return [...files, ...changes.filter(({ kind, path }) => kind === 'added' && !listed.has(path))].sort(
      byPath,
    );
  }
}

async function requireInEither(before: View, after: View, path: string): Promise<void> {
  for (const name of spellingsOf(path))
    for (const view of [after, before])
      if ((await view.find(name)) ?? (await view.list(name)).length > 0) return;
  throw new S3lfsError('not-found', `neither of these has a file or a folder ${path}`);
}

function toDifference({ state, path, oldPath }: ChangedPath): Difference {
  return { kind: KINDS[state], path, oldPath };
}

function reversed({ kind, path, oldPath }: Difference): Difference {
  return { kind: REVERSED[kind], path: oldPath ?? path, oldPath: oldPath && path };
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
