import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Git } from '../../git/git.js';
import { Document } from '../../manifest/document.js';
import { sameEntry, type Entry } from '../../manifest/entry.js';
import { revisionSince } from '../../manifest/history.js';
import { writeManifest } from '../../manifest/manifest-file.js';
import { entriesIn, type Manifest } from '../../manifest/manifest.js';
import { filesInIndex, parseFiles } from '../../manifest/stored-files.js';
import { once } from '../../support/async.js';
import { readIfExists, remove } from '../../support/files.js';
import { RESET_FILE } from '../../worktree/own-files.js';
import type { Session } from '../session/session.js';

export function hasBeenReset({ folders }: Session): boolean {
  return existsSync(join(folders.own, RESET_FILE));
}

/**
 * A mixed reset can bring entries into HEAD and the index that the manifest on disk has never had, and staging that
 * manifest would undo them. This takes them in. It runs once for a reset, before any change that the user asks for.
 * The caller holds the lock.
 */
export async function catchUpWithReset(session: Session, manifest: Manifest): Promise<void> {
  const { git } = session;
  const { entries } = manifest;
  const note = join(session.folders.own, RESET_FILE);
  const formers = new Set(
    readIfExists(note)
      ?.toString()
      .match(/^[0-9a-f]{40,}/gm),
  );
  const index = once(() => entriesInIndex(git));
  const paths: string[] = [];
  for (const former of formers) {
    const fork = (await git.run(['merge-base', former, 'HEAD'], { allow: [1, 128] })).trim();
    for (const { path, before, after } of (fork && (await revisionSince(git, fork, 'HEAD'))?.changes) || []) {
      if (!sameEntry(entries.get(path), before) || !sameEntry((await index()).get(path), after)) continue;
      if (after) entries.set(path, after);
      else entries.delete(path);
      paths.push(path);
    }
  }
  if (paths.length > 0) await writeManifest(git, manifest);
  remove(note);
  session.tell(
    'note',
    paths,
    'a reset left these entries behind HEAD, and they have been brought up to date',
    '`s3lfs sync` updates the files',
  );
}

async function entriesInIndex(git: Git): Promise<Map<string, Entry>> {
  const documents: [string, Document][] = [];
  for await (const [{ path }, parsed] of parseFiles(git, await filesInIndex(git)))
    if (parsed instanceof Document) documents.push([path, parsed]);
  return entriesIn(documents);
}
