import { findCommit, resolveCommit } from '../../git/commits.js';
import type { Entry } from '../../manifest/entry.js';
import { manifestAt } from '../../manifest/history.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { groupBy } from '../../support/collections.js';
import { compareText } from '../../support/text.js';
import { inspect } from '../../clone/assets/inspect.js';
import { Session, type Context } from '../../clone/session/session.js';
import { sameVersion } from '../../local/state.js';

export interface DiffOptions {
  /** By default, HEAD. */
  from?: string;
  /** By default, the work tree: its manifest, and edits that are not yet recorded. */
  to?: string;
}

export interface Difference {
  kind: 'added' | 'changed' | 'renamed' | 'removed';
  path: string;
  /** Where a renamed asset was. */
  oldPath?: string;
  oldSize?: number;
  size?: number;
}

export async function diff(context: Context, { from, to }: DiffOptions): Promise<Difference[]> {
  const { git } = context;
  const entriesAt = async (commit?: string) =>
    (commit && (await manifestAt(git, commit))?.entries) || new Map<string, Entry>();
  const before = await entriesAt(
    await (from === undefined ? findCommit(git, 'HEAD') : resolveCommit(git, from)),
  );
  const after =
    to === undefined ? await workTreeEntries(context) : await entriesAt(await resolveCommit(git, to));

  const gone = groupBy(
    [...before].filter(([path]) => !after.has(path)),
    ([, entry]) => entry.sha256,
  );
  const differences: Difference[] = [];
  for (const [path, entry] of after) {
    const old = before.get(path);
    if (sameVersion(old, entry)) continue;
    const [oldPath, oldEntry = old] = (old ? undefined : gone.get(entry.sha256)?.shift()) ?? [];
    const kind = old ? 'changed' : oldEntry ? 'renamed' : 'added';
    differences.push({ kind, path, oldPath, oldSize: oldEntry?.size, size: entry.size });
  }
  for (const [path, { size }] of [...gone.values()].flat())
    differences.push({ kind: 'removed', path, oldSize: size });
  return differences.sort((a, b) => compareText(a.path, b.path));
}

async function workTreeEntries(context: Context): Promise<Map<string, Entry>> {
  const { header, entries } = await readManifest(context.git);
  return Session.run(context, header, async (session) => {
    for (const { path, state, disk } of await inspect(session, [...entries.keys()], entries)) {
      if (disk && (state === 'modified' || state === 'conflict')) entries.set(path, disk);
    }
    return entries;
  });
}
