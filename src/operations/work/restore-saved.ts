import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { selectFrom, toSelectors } from '../../clone/assets/select.js';
import { lastSaves, savesHere } from '../../clone/copies/keep-saves.js';
import { putSaves } from '../../clone/files/put-saves.js';
import { nothingCheckedOut, type CheckoutResult } from '../../clone/files/replace.js';
import { fileChangesSince } from '../../clone/history/file-changes.js';
import type { Session } from '../../clone/session/session.js';
import { commitsAmong } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import type { Save } from '../../local/saves.js';
import { groupBy, pathsOf } from '../../support/collections.js';
import { compareText } from '../../support/text.js';

const SAVED = { what: 'saved edit', hint: 'edits are kept only while `s3lfs app` runs' };

/** Brings back the last save of each file, or the one with the hash `sha256`. A sidecar comes too if it has gone. */
export async function restoreSaved(
  session: Session,
  paths: string[],
  sha256?: string,
): Promise<CheckoutResult> {
  const { git, sidecars } = session;
  const last = lastSaves(git);
  const among =
    sha256 === undefined ? last.values() : savesHere(git).filter((save) => save.sha256 === sha256);
  const saves = new Map(Array.from(among, (save) => [save.path, save]));
  const known = [...saves.keys()];
  const named = new Set(selectFrom(known, await toSelectors(session, paths, known), SAVED));
  const isLostSidecar = (path: string) =>
    named.has(sidecars.ownerOf(path) ?? '') && !existsSync(join(git.root, path));
  const wanted = new Map([
    ...[...saves].filter(([path]) => named.has(path)),
    ...[...last].filter(([path]) => isLostSidecar(path)),
  ]);
  const { done, replaced, failures } = await putSaves(session, wanted);
  session.note(
    pathsOf(replaced),
    'kept the edits that were here, as earlier saves',
    "`s3lfs app` shows them in each file's history",
  );
  session.warn(
    await findOvertaken(
      git,
      done.flatMap((path) => wanted.get(path) ?? []),
    ),
    'other versions of these have been committed since that save, and committing it would replace them',
    '`s3lfs log PATH` lists them',
  );
  return { ...nothingCheckedOut(), restored: done.sort(compareText), failures };
}

async function findOvertaken(git: Git, saves: Save[]): Promise<string[]> {
  const paths: string[] = [];
  for (const [commit, own] of groupBy(saves, (save) => save.commit)) {
    const [then] = /^[0-9a-f]+$/.test(commit) ? await commitsAmong(git, [commit]) : [];
    const changes = then === undefined ? [] : await fileChangesSince(git, then, 'HEAD');
    const now = new Map(changes.map(({ path, after }) => [path, after?.sha256]));
    for (const { path, sha256 } of own) if (now.has(path) && now.get(path) !== sha256) paths.push(path);
  }
  return paths;
}
