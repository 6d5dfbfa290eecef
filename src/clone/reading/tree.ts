import { join } from 'node:path';
import { hashFiles } from '../../engine/hash-files.js';
import { listTree } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import type { IndexedFile } from '../../git/index-files.js';
import { listIndex } from '../../git/index-files.js';
import { pointerIn, pointersOfFiles } from '../../git/lfs/pointers.js';
import { usesLfsServer } from '../../git/lfs/server-url.js';
import { splitNul } from '../../git/nul.js';
import type { Entry } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import { manifestAt } from '../../manifest/history.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { shardOf } from '../../manifest/manifest.js';
import { lstatIfExists } from '../../support/files.js';
import { inspect } from '../assets/inspect.js';
import { findWork } from '../assets/work.js';
import type { Context } from '../session/context.js';
import { Session, withManifest } from '../session/session.js';
import { AGENT_KEY } from '../settings/lfs-agent.js';
import { lfsHeader } from '../settings/lfs-store.js';

/** The assets of a commit or of the work tree, with the Git LFS files that s3lfs keeps. */
export interface Tree {
  /** Absent where there are none. */
  header?: Header;
  entries: Map<string, Entry>;
  /** The paths whose version may be nowhere but in their file. */
  edits?: Set<string>;
  /** The old path of each file that has been moved. */
  moves?: Map<string, string>;
}

/** One version of one asset. */
export interface AssetVersion {
  header: Header;
  path: string;
  entry: Entry;
  isEdit?: boolean;
}

export function locate({ header, entries, edits }: Tree, path: string): AssetVersion | undefined {
  const entry = entries.get(path);
  return header && entry && { header, path, entry, isEdit: edits?.has(path) };
}

export async function keepsLfsFiles(git: Git): Promise<boolean> {
  return git.config.has(AGENT_KEY) || usesLfsServer(git);
}

/** With `only`, it need have no other paths. */
export async function treeAt(git: Git, commit: string | undefined, only?: string[]): Promise<Tree> {
  if (commit === undefined) return { entries: new Map() };
  const manifest = await manifestAt(git, commit, only?.map(shardOf));
  return withPointers(git, manifest, only, () => listTree(git, commit));
}

/** What the work tree's manifest and git's index name. */
export async function recordedTree(git: Git, only?: string[]): Promise<Tree> {
  return withPointers(git, await findManifest(git, only?.map(shardOf)), only, () => listIndex(git));
}

/** Like `recordedTree`, with the edits, moves and deletions that are not yet recorded. */
export function workTree(context: Context): Promise<Tree> {
  const { git } = context;
  return withManifest(context, async (session, { header, entries }) => {
    const { edited, moves, deleted } = await findWork(session, entries);
    const changed = [...edited, ...(await inspect(session, [...moves.keys()], entries))];
    for (const path of [...deleted, ...moves.values()]) entries.delete(path);
    for (const { path, disk } of changed) if (disk) entries.set(path, disk);
    const lfs = await withPointers(git, { header, entries: new Map() }, undefined, () => listIndex(git));
    const lfsEdits = await applyLfsEdits(session, lfs.entries);
    for (const [path, entry] of lfs.entries) if (!entries.has(path)) entries.set(path, entry);
    return { header, entries, moves, edits: new Set([...changed.map(({ path }) => path), ...lfsEdits]) };
  });
}

async function withPointers(
  git: Git,
  { header, entries }: Tree = { entries: new Map() },
  only: string[] | undefined,
  list: () => Promise<Omit<IndexedFile, 'stage'>[]>,
): Promise<Tree> {
  if (only?.every((path) => entries.has(path)) || !(await keepsLfsFiles(git))) return { header, entries };
  const wanted = only && new Set(only);
  const files = (await list()).filter(({ path }) => !entries.has(path) && (wanted?.has(path) ?? true));
  const pointerOf = await pointersOfFiles(git, files);
  for (const { path, oid, mode } of files) {
    const pointer = pointerOf(path, oid);
    if (pointer && !pointer.isTransformed)
      entries.set(path, { sha256: pointer.sha256, size: pointer.size, executable: mode === '100755' });
  }
  return { header: header ?? (entries.size > 0 ? await lfsHeader(git) : undefined), entries };
}

/** Makes the entries of Git LFS's files say what is on disk, and gives the paths that were read for that. */
async function applyLfsEdits({ git, scheduler }: Session, entries: Map<string, Entry>): Promise<string[]> {
  const touched = entries.size > 0 ? splitNul(await git.run(['diff-files', '-z', '--name-only'])) : [];
  const files = touched.flatMap((path) => {
    const [entry, file] = [entries.get(path), join(git.root, path)];
    const stats = entry && lstatIfExists(file);
    if (!stats?.isFile()) entries.delete(path);
    const size = Number(stats?.size);
    return entry && stats?.isFile() && !pointerIn(file, size) ? { path, entry, file, size } : [];
  });
  for (const [{ path, entry }, hashed] of await hashFiles(scheduler, files))
    if (!(hashed instanceof Error)) entries.set(path, { ...entry, sha256: hashed.sha256, size: hashed.size });
  return files.map(({ path }) => path);
}
