import { join } from 'node:path';
import { hashFiles } from '../../engine/hash-files.js';
import { pointerIn } from '../../git/lfs.js';
import { stampOf, type Stamp } from '../../local/stamp.js';
import { sameVersion, type Version } from '../../local/state.js';
import type { Entry } from '../../manifest/entry.js';
import { findInHistory } from '../../manifest/history.js';
import { sum } from '../../support/collections.js';
import { changedWhileRead, S3lfsError, toError } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { collisionError, collisions, ignoredDifferences, PathGuard } from '../../worktree/path-guard.js';
import type { Session } from '../session/session.js';
import { judge, type AssetState } from './judge.js';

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

export function inspect(
  session: Session,
  paths: string[],
  entries: Map<string, Entry>,
  presumed?: Version,
): Promise<Asset[]> {
  return examine(session, look(session, paths, entries), presumed);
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

/** Gathers the facts about each path, has them judged, and notes the bases that follow. */
export async function examine(session: Session, sightings: Sighting[], presumed?: Version): Promise<Asset[]> {
  const { git, state } = session;
  await hash(session, sightings.filter(needsHash));
  const unexplained = new Map<string, string>();
  for (const { path, entry, sha256 } of sightings) {
    if (entry && sha256 && sha256 !== entry.sha256 && !state.base(path)) unexplained.set(path, sha256);
  }
  const earlier = await findInHistory(git, unexplained);
  const modesCount = process.platform !== 'win32' && git.flag('core.filemode', true);

  return sightings.map((sighting): Asset => {
    const { path, file, entry, size, problem } = sighting;
    const [recorded, incoming] = [state.base(path), state.incoming(path)];
    const disk = onDisk(sighting, recorded, modesCount);
    const isPointer = entry && disk && disk.sha256 !== entry.sha256 && pointerIn(file, size) !== undefined;
    const verdict = judge({
      entry,
      disk,
      recorded,
      incoming,
      isPointer,
      wasOnceNamed: earlier.has(path),
      presumed,
    });
    if (verdict.base && !isPointer && !sameVersion(verdict.base, recorded))
      state.deduceBase(path, verdict.base);
    return { path, file, entry, size, problem, disk, base: verdict.base, state: verdict.state };
  });
}

async function hash({ state, scheduler, progress }: Session, unread: Sighting[]): Promise<void> {
  const now = unread.length > 0 ? state.now() : 0n;
  for (const [sighting, result] of await hashFiles(scheduler, unread, progress.hash)) {
    if (result instanceof S3lfsError) sighting.problem = result;
    else if (result.signature !== sighting.stamp?.signature) sighting.problem = changedWhileRead();
    else state.setHash(sighting.path, (sighting.sha256 = result.sha256), sighting.stamp, now);
  }
}

/** Where the file system or the entry has no modes, the file is taken to have the one that is expected. */
function onDisk(
  { entry, stamp, sha256, size }: Sighting,
  recorded: Version | undefined,
  modesCount: boolean,
): Asset['disk'] {
  if (!stamp || !sha256) return undefined;
  const expected = (sha256 === entry?.sha256 ? entry : (recorded ?? entry))?.executable ?? false;
  const runs = modesCount ? stamp.executable : expected;
  const hasMode = entry ? entry.size !== undefined : !recorded;
  return { sha256, executable: hasMode ? runs : expected, size, stamp, runs };
}

function needsHash(sighting: Sighting): boolean {
  return sighting.stamp !== undefined && sighting.sha256 === undefined;
}
