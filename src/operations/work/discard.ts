import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { currentChanges } from '../../clone/assets/changes.js';
import { keepSaves } from '../../clone/copies/keep-saves.js';
import { putSaves } from '../../clone/files/put-saves.js';
import type { Context } from '../../clone/session/context.js';
import type { Failure } from '../../clone/session/events.js';
import { withHeader } from '../../clone/session/session.js';
import type { Save } from '../../local/saves.js';
import { sameVersion, type Version } from '../../local/state.js';
import { endsOf } from '../../manifest/compare.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { pathsOf } from '../../support/collections.js';
import { undoKilledMerge } from './killed-merge.js';
import { restoreFiles } from './restore.js';

/** What each path had before a discard: a save, with its base if a newer version had met it, or no file. */
export type Discarded = Map<string, (Save & { base?: Version }) | undefined>;

/** Keeps the edits to files and their sidecars as saves, and gives what `undoDiscard` needs. */
export function keepEdits(context: Context, paths: string[]) {
  return withHeader(context, async (session) => {
    const named = new Set(paths);
    const isNamed = session.sidecars.widen((path) => named.has(path));
    const changes = (await currentChanges(session)).filter(({ path }) => isNamed(path));
    const ends = changes.flatMap(endsOf);
    const { saves, failures } = await keepSaves(session, ends, { isForced: true });
    const { entries } = await readManifest(context.git);
    const olderBase = ({ path, sha256 }: Save) => {
      const base = session.state.base(path);
      return base?.sha256 === sha256 || sameVersion(base, entries.get(path)) ? undefined : base;
    };
    const before: Discarded = new Map(saves.map((save) => [save.path, { ...save, base: olderBase(save) }]));
    for (const path of ends) if (!existsSync(join(context.git.root, path))) before.set(path, undefined);
    return { changes, before, failures };
  });
}

/** Makes files and their sidecars what the last commit has, staged or not. A new file goes. */
export async function discard(
  context: Context,
  paths: string[],
): Promise<{ before: Discarded; failures: Failure[] }> {
  await undoKilledMerge(context.git);
  const { changes, before, failures } = await keepEdits(context, paths);
  if (failures.length > 0) return { before: new Map(), failures };
  const { entries } = await readManifest(context.git);
  const staged = pathsOf(
    changes.filter(({ path, state, isStaged }) => isStaged || (state !== 'changed' && entries.has(path))),
  );
  if (staged.length > 0) await restoreFiles(context, { paths: staged, staged: true });

  const old = pathsOf(changes.filter(({ state }) => state !== 'new'));
  const restored = old.length > 0 ? await restoreFiles(context, { paths: old }) : undefined;
  const fresh = changes.flatMap(({ path, state }) => (state === 'new' ? [[path, undefined] as const] : []));
  const removed =
    fresh.length > 0 ? await withHeader(context, (session) => putSaves(session, new Map(fresh))) : undefined;
  return { before, failures: [...(restored?.failures ?? []), ...(removed?.failures ?? [])] };
}

export function undoDiscard(context: Context, before: Discarded): Promise<{ failures: Failure[] }> {
  return withHeader(context, async (session) => {
    const { done, failures } = await putSaves(session, before);
    // An edit that a newer version had met must not come back as an edit of that version.
    for (const path of done) {
      const base = before.get(path)?.base;
      if (base && session.state.base(path)) session.state.setBase(path, base);
    }
    await session.saveState();
    return { failures };
  });
}
