import { join } from 'node:path';
import { uploadFiles } from '../../clone/remote/upload.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import type { RemoteStore } from '../../clone/session/remote-store.js';
import type { Checked } from '../../dvc/check.js';
import type { DvcObjects } from '../../dvc/objects.js';
import { keyOf } from '../../dvc/outputs.js';
import type { Content, Source } from '../../store/index.js';
import { forEachLimited } from '../../support/async.js';
import { batches, distinct } from '../../support/collections.js';
import { remove } from '../../support/files.js';
import { GiB } from '../../support/units.js';
import type { Notes } from './notes.js';
import type { DvcFile } from './survey.js';

/** What lies on this disk at once, of the objects that come from a bucket. */
const BATCH_BYTES = GiB;
const PARALLEL_DOWNLOADS = 16;

export interface Storing {
  remote: RemoteStore;
  objects: DvcObjects;
  notes: Notes;
  isPlain: boolean;
  scratch: string;
}

/** Uploads `files` in their order, so that each version shares with the one before. Gives those that fail their MD5. */
export async function storeFiles(
  { remote, objects, notes, isPlain, scratch }: Storing,
  files: DvcFile[],
): Promise<{ damaged: DvcFile[]; failures: Failure[] }> {
  const [damaged, failures]: [DvcFile[], Failure[]] = [[], []];
  const latest = new Map<string, Content>();
  const isLocal = (file: DvcFile) => 'file' in (objects.found.get(keyOf(file)) ?? {});
  const weightOf = (file: DvcFile) => (isLocal(file) ? 0 : (objects.found.get(keyOf(file))?.size ?? 0));
  for (const batch of batches(files, BATCH_BYTES, weightOf)) {
    const fetched = new Map<string, (Checked & { file: string }) | undefined>();
    const scratchOf = (file: DvcFile) => join(scratch, keyOf(file));
    const different = distinct(batch, keyOf);
    await forEachLimited(different, PARALLEL_DOWNLOADS, async (file) => {
      fetched.set(keyOf(file), await objects.fetch(file, scratchOf(file)));
    });

    const stored = new Map(latest);
    const sources = batch.flatMap((object): (Source & { object: DvcFile }) | [] => {
      const [found, { path }] = [fetched.get(keyOf(object)), object];
      if (!found) return (damaged.push(object), []);
      const parent = latest.get(path);
      latest.set(path, { sha256: found.sha256, size: found.size });
      return {
        ...found,
        object,
        path,
        previous: stored.get(path),
        parent,
        plain: isPlain ? [path] : undefined,
      };
    });
    const failed = new Set<string>();
    await uploadFiles(
      remote,
      distinct(sources, (each) => each.sha256 + String(each.plain)),
      ({ object, sha256 }, error) => {
        if (error) failures.push(toFailure(object.path, error));
        if (error) failed.add(sha256);
      },
    );
    notes.addContents(
      sources.flatMap((source) => (failed.has(source.sha256) ? [] : [[source.object, source]])),
    );
    for (const file of different) remove(scratchOf(file));
  }
  return { damaged, failures };
}
