import { join } from 'node:path';
import type { Entry } from '../../manifest/entry.js';
import { findInHistory } from '../../manifest/history.js';
import { sum } from '../../support/collections.js';
import { changedWhileRead, S3lfsError, toError } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { hashFiles } from '../../engine/hash-files.js';
import { classify, type AssetState } from './judge.js';
import { collisionError, collisions, ignoredDifferences, PathGuard } from '../../worktree/path-guard.js';
import { stampOf, type Stamp } from '../../local/stamp.js';
import { sameVersion, type Version } from '../../local/state.js';
import type { Session } from '../session/session.js';
import { pointerIn } from '../../git/lfs.js';

/** A path, with what the manifest and a glance at the disk say of it. */
export interface Sighting {
  path: string;
  file: string;
  entry?: Entry;
  /** Absent unless a regular file is there. */
  stamp?: Stamp;
  size: number;
  /** The file's hash, where that is known without reading it. */
  sha256?: string;
  /** Why nothing can be done with this path. */
  problem?: S3lfsError;
}

export interface Asset extends Omit<Sighting, 'stamp' | 'sha256'> {
  state: AssetState;
  base?: Version;
  /** `runs` is the file's own executable bit, which `executable` leaves out where the entry has no say in it. */
  disk?: Version & { size: number; stamp: Stamp; runs: boolean };
}

export async function inspect(
  session: Session,
  paths: string[],
  entries: Map<string, Entry>,
  unknownBase?: Version,
): Promise<Asset[]> {
  return judge(session, look(session, paths, entries), unknownBase);
}

/** Looks at paths without reading any file. */
export function look(session: Session, paths: string[], entries: Map<string, Entry>): Sighting[] {
  const { git, state } = session;
  const guard = new PathGuard(git);
  const arriving = paths.filter((path) => !entries.has(path) && !state.base(path));
  const colliding = collisions([...entries.keys(), ...arriving], ignoredDifferences(git));
  const sightings = paths.map((path): Sighting => {
    const sighting: Sighting = { path, file: join(git.root, path), entry: entries.get(path), size: 0 };
    try {
      sighting.problem = colliding.has(path) ? collisionError() : guard.problem(path);
      const stats = sighting.problem ? undefined : lstatIfExists(sighting.file);
      if (stats?.isFile()) {
        sighting.stamp = stampOf(stats);
        sighting.size = Number(stats.size);
        sighting.sha256 = state.hashOf(path, sighting.stamp.signature);
      }
    } catch (error) {
      sighting.problem = toError(error);
    }
    return sighting;
  });
  session.progress.hash.total += sum(sightings.filter(needsHash), ({ size }) => size);
  return sightings;
}

/**
 * Hashes the files that may have changed, and gives each path its state. A file of unknown origin is taken for
 * an edit of its entry, or else of `unknownBase`.
 */
export async function judge(
  session: Session,
  sightings: Sighting[],
  unknownBase?: Version,
): Promise<Asset[]> {
  const { git, state } = session;
  const unread = sightings.filter(needsHash);
  const now = unread.length > 0 ? state.now() : 0n;
  for (const [sighting, result] of await hashFiles(session.scheduler, unread, session.progress.hash)) {
    if (result instanceof S3lfsError) sighting.problem = result;
    else if (result.signature !== sighting.stamp?.signature) sighting.problem = changedWhileRead();
    else state.setHash(sighting.path, (sighting.sha256 = result.sha256), sighting.stamp, now);
  }

  const unexplained = new Map<string, string>();
  for (const { path, entry, sha256 } of sightings) {
    if (entry && sha256 && sha256 !== entry.sha256 && !state.base(path)) unexplained.set(path, sha256);
  }
  const earlier = await findInHistory(git, unexplained);

  const modesCount = process.platform !== 'win32' && git.flag('core.filemode', true);
  return sightings.map(({ path, file, entry, stamp, sha256, size, problem }): Asset => {
    const recorded = state.base(path);
    if (!stamp || !sha256) return { path, file, entry, size, problem, base: recorded, state: 'missing' };
    const presumed = sha256 === entry?.sha256 ? entry : (recorded ?? entry);
    const runs = modesCount ? stamp.executable : (presumed?.executable ?? false);
    const hasMode = entry ? entry.size !== undefined : !recorded;
    const disk = { sha256, executable: hasMode ? runs : (presumed?.executable ?? false), size, stamp, runs };
    // A Git LFS pointer is a stand-in that git left there, and never an edit.
    if (entry && sha256 !== entry.sha256 && pointerIn(file, size))
      return { path, file, entry, size, base: disk, disk, state: 'stale' };
    const wasOnceNamed = !recorded && (sha256 === entry?.sha256 || earlier.has(path));
    const wasPutHere = sha256 === state.incoming(path)?.sha256 && sha256 !== recorded?.sha256;
    const base =
      sameVersion(disk, entry) || wasOnceNamed || wasPutHere
        ? disk
        : (recorded ?? (entry && (unknownBase ?? entry)));
    if (base && !sameVersion(base, recorded)) state.deduceBase(path, base);
    return { path, file, entry, size, problem, base, disk, state: classify(disk, base, entry) };
  });
}

function needsHash(sighting: Sighting): boolean {
  return sighting.stamp !== undefined && sighting.sha256 === undefined;
}
