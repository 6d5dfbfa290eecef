import { listCommits, seeEverything } from '../../git/whole-history.js';
import type { Entry } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import type { StoredFile } from '../../manifest/stored-files.js';
import { takeInventory } from '../../store/upkeep/inventory.js';
import { purge } from '../../store/upkeep/purge.js';
import { namedCommits, requireReadable, Versions } from '../history/versions.js';
import type { Session } from '../session/session.js';
import { findStrangers } from './strangers.js';
import { warnIfVersioned } from './versioning.js';

export interface Purged {
  /** The paths whose content was deleted from the bucket. */
  purged: string[];
  /** The commits that name that content, newest first. They can no longer check those files out. */
  brokenCommits: string[];
  /** Present if the bucket keeps earlier versions of its objects, and so still has that content. */
  versioned?: true;
}

/** Deletes the content of `entries` from the bucket, unless another path has, or has had, the same. */
export async function purgeEntries(
  session: Session,
  header: Header,
  entries: Map<string, Entry>,
): Promise<Purged> {
  const { git, emit } = session;
  await seeEverything(git);
  await session.noticeMoves();
  const commits = (await namedCommits(git)).commits.map(({ id }) => id);
  const holders: { path: string; file: StoredFile }[] = [];
  const named = new Versions(git, (file, theirs) => {
    for (const [path, { sha256 }] of entries)
      if (theirs.get(path)?.sha256 === sha256) holders.push({ path, file });
  });
  await (await named.addCommits(commits)).addWorkTrees();
  requireReadable(named);
  const parts = session.openParts(header, 'upload');
  const inventory = await takeInventory(parts.bucket);
  const { refusal } = await findStrangers(session, parts.bucket, named, inventory);
  if (refusal) throw refusal;

  const doomed = new Map<string, string>();
  for (const [path, { sha256 }] of entries) {
    const other = [...(named.byHash.get(sha256)?.paths ?? [])].find(
      (twin) => entries.get(twin)?.sha256 !== sha256,
    );
    if (other === undefined) doomed.set(path, sha256);
    else session.tell('warning', [path], `not purged, because ${other} has or had the same content`);
  }
  const broken = new Set(holders.flatMap(({ path, file }) => (doomed.has(path) ? file.commits : [])));
  await purge(parts, inventory, new Set(doomed.values()));
  if (doomed.size > 0 && session.follow(header).movedFrom) {
    const message =
      'any former store still has this content, and `s3lfs copy` would bring it back from there';
    emit({ type: 'warning', message, hint: 'delete the stores that the manifest lists under moved_from' });
  }

  const pushed = new Set((await listCommits(git, ['--remotes'])).map(({ id }) => id));
  if (pushed.size > 0 && [...broken].some((commit) => !pushed.has(commit))) {
    const hint = 'take the file out of those commits before you push them';
    emit({
      type: 'warning',
      message: 'commits that have not been pushed name this content, and a push may upload it again',
      hint,
    });
  }
  return {
    purged: [...doomed.keys()],
    brokenCommits: commits.filter((commit) => broken.has(commit)),
    ...(doomed.size > 0 && (await warnIfVersioned(session, parts.bucket)) && { versioned: true }),
  };
}
