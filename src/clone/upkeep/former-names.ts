import { createReadStream } from 'node:fs';
import { quoteIfNeeded } from '../../git/shell.js';
import { contentOf, mayBeMissing, type Store } from '../../store/index.js';
import { MiB } from '../../support/units.js';
import type { Filter } from '../../worktree/filter.js';
import { LocalCopies } from '../copies/local-copies.js';
import { FileHistory, type FileVersion } from '../history/file-history.js';
import type { Failure } from '../session/events.js';
import { RemoteStore } from '../session/remote-store.js';
import type { WorkTree } from '../session/work-tree.js';

const COMPARED_BYTES = 4 * MiB;
const SAMPLES = 64;
const SAMPLE_SIZE = 24;
/** A sample with fewer different bytes is padding, which unrelated files have too. */
const MIN_DISTINCT = 6;

/**
 * Every version of the files that match, under every former name. Git records no renames, so a file that was moved and
 * edited at once counts only if most of it stayed the same. The others are `unsure`, for the user to name or leave.
 */
export async function findVersions(
  remote: RemoteStore,
  history: FileHistory,
  matches: Filter,
): Promise<{ own: Set<FileVersion>; unsure: Failure[] }> {
  const store = remote.store();
  const own = history.withAncestors(history.all().filter(({ path }) => matches(path)));
  const unsure = new Map<FileVersion, FileVersion>();
  for (const version of own) {
    for (const earlier of version.lookalikes.filter((each) => !own.has(each))) {
      const isSame =
        (await store.tombstones.among([earlier.sha256])).size > 0 ||
        (await isEditOf(remote.workTree, store, earlier, version));
      if (isSame) for (const each of history.withAncestors([earlier])) own.add(each);
      else unsure.set(earlier, version);
    }
  }
  const failures = [...unsure].flatMap(([earlier, { path }]): Failure[] => {
    const message = `not purged, because nothing shows whether this was ${path} under a former name, or another file`;
    const hint = `if it is the same file, run \`s3lfs purge ${quoteIfNeeded(earlier.path)}\`; if not, nothing is left to do`;
    return own.has(earlier)
      ? []
      : [{ path: earlier.path, sha256: earlier.sha256, code: 'rejected', message, hint }];
  });
  return { own, unsure: failures };
}

async function isEditOf(
  workTree: WorkTree,
  store: Store,
  earlier: FileVersion,
  later: FileVersion,
): Promise<boolean> {
  const [before, after] = [await startOf(workTree, store, earlier), await startOf(workTree, store, later)];
  const samples = Array.from({ length: SAMPLES }, (_, index) => {
    const start = Math.floor((Math.max(0, before.length - SAMPLE_SIZE) * index) / (SAMPLES - 1));
    return before.subarray(start, start + SAMPLE_SIZE);
  }).filter((sample) => new Set(sample).size >= MIN_DISTINCT);
  return samples.filter((sample) => after.includes(sample)).length > samples.length / 2;
}

/** Empty for content that is nowhere. */
async function startOf(workTree: WorkTree, store: Store, version: FileVersion): Promise<Buffer> {
  const file = new LocalCopies(workTree).exact(version.sha256);
  const source =
    file === undefined
      ? store.read(contentOf(version.path, version))
      : (createReadStream(file) as AsyncIterable<Buffer>);
  const pieces: Uint8Array[] = [];
  let length = 0;
  try {
    for await (const piece of source) {
      pieces.push(Buffer.from(piece));
      if ((length += piece.length) >= COMPARED_BYTES) break;
    }
  } catch (error) {
    if (!mayBeMissing(error)) throw error;
  }
  return Buffer.concat(pieces);
}
