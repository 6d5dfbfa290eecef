import { existsSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { hashFiles } from '../../engine/hash-files.js';
import { findCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { pointerIn } from '../../git/lfs/pointers.js';
import { cloneFile } from '../../local/files.js';
import { Partials } from '../../local/partials.js';
import { Saves, type Save } from '../../local/saves.js';
import { stampOf } from '../../local/stamp.js';
import { hashesOf } from '../../support/collections.js';
import { copy } from '../../support/copy.js';
import { changedWhileRead, ifPossible, S3lfsError } from '../../support/errors.js';
import { lstatIfExists, remove, statKeyAt } from '../../support/files.js';
import { flushAll } from '../../support/flush.js';
import { randomId } from '../../support/hash.js';
import { formatBytes, GiB, MiB } from '../../support/units.js';
import { toFailure, type Failure } from '../session/events.js';
import type { WorkTree } from '../session/work-tree.js';

const DEFAULT_SAVES_SIZE = 5 * GiB;
/** What is left of the disk for the user's own next save. */
const FREE_BYTES = 256 * MiB;

/** The saves of this work tree and of those that have gone, oldest first. */
export function savesHere(git: Git): Save[] {
  const saves = new Saves(git).list();
  const others = new Set(saves.map(({ root }) => root));
  for (const root of others) if (root === git.root || !existsSync(join(root, '.git'))) others.delete(root);
  return saves.filter(({ root }) => !others.has(root));
}

export function lastSaves(git: Git): Map<string, Save> {
  return new Map(savesHere(git).map((save) => [save.path, save]));
}

export interface KeepOptions {
  /** For files that are about to go, which are kept whatever their size. */
  isForced?: boolean;
  /** Contents that must not make room. */
  spared?: string[];
}

/** Makes each file that is at one of `paths` its last save. */
export async function keepSaves(
  workTree: WorkTree,
  paths: string[],
  { isForced = false, spared }: KeepOptions = {},
): Promise<{ saves: Save[]; failures: Failure[] }> {
  const { git, scheduler, purgedHere } = workTree;
  const limit = workTree.settings.savesSize ?? DEFAULT_SAVES_SIZE;
  const [last, partials] = [lastSaves(git), new Partials(cloneFile(git, 'saves/partial'))];
  const about = { root: git.root, commit: (await findCommit(git, 'HEAD')) ?? '' };
  const [saves, failures]: [Save[], Failure[]] = [[], []];
  const copies: (Omit<Save, 'sha256'> & { file: string })[] = [];
  partials.clear();
  let room = isForced ? Infinity : Math.min(limit, freeBytes(git) - FREE_BYTES);
  try {
    for (const path of paths) {
      scheduler.signal.throwIfAborted();
      const [source, file] = [join(git.root, path), partials.fileFor(randomId())];
      try {
        const stats = lstatIfExists(source);
        if (!stats?.isFile()) continue;
        const [{ statKey, executable }, size, known] = [stampOf(stats), Number(stats.size), last.get(path)];
        if (known?.statKey === statKey) saves.push(known);
        if (known?.statKey === statKey || (!isForced && pointerIn(source, size))) continue;
        if (size > room) throw noRoom(limit);
        await copy(source, file);
        if (statKeyAt(source) !== statKey) throw changedWhileRead();
        room -= size;
        copies.push({ ...about, path, size, executable, statKey, time: new Date().toISOString(), file });
      } catch (error) {
        remove(file);
        failures.push(toFailure(path, error));
      }
    }
    const [hashes] = await Promise.all([
      hashFiles(scheduler, copies),
      flushAll(copies.map(({ file }) => file)),
    ]);
    const fresh: { save: Save; file: string }[] = [];
    for (const [{ file, ...facts }, hashed] of hashes) {
      if (hashed instanceof Error) failures.push(toFailure(facts.path, hashed));
      else if (isForced || !purgedHere.list().has(hashed.sha256))
        fresh.push({ save: { ...facts, sha256: hashed.sha256 }, file });
    }
    if (fresh.length > 0) await new Saves(git).add(fresh, limit, [...(spared ?? []), ...hashesOf(saves)]);
    return { saves: [...saves, ...fresh.map(({ save }) => save)], failures };
  } finally {
    for (const { file } of copies) remove(file);
  }
}

function freeBytes({ commonDir }: Git): number {
  const disk = ifPossible(() => statfsSync(commonDir));
  return disk ? disk.bavail * disk.bsize : Infinity;
}

function noRoom(limit: number): S3lfsError {
  return new S3lfsError('disk-full', 'there is no room for a copy', {
    hint: `free some of the disk, or raise saves_size from ${formatBytes(limit)}`,
  });
}
