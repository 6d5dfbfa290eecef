import type { Copied } from '../../local/snapshots.js';
import type { S3lfsError } from '../../support/errors.js';
import type { WorkTree } from '../session/work-tree.js';
import { makeRoom } from './retention.js';

/** Stands in for an upload: content counts as safe once it has a snapshot. */
export async function takeSnapshots<S extends Copied>(
  workTree: WorkTree,
  waves: AsyncIterable<S[]> | S[][],
  settle: (source: S, error?: S3lfsError) => void,
): Promise<void> {
  const { snapshots, scheduler, progress } = workTree;
  for await (const wave of waves) {
    let errors = await snapshots.take(wave, scheduler);
    if ([...errors.values()].some(({ code }) => code === 'disk-full') && (await makeRoom(workTree)))
      errors = await snapshots.take(wave, scheduler);
    for (const source of wave) {
      progress.upload.reuse(source.size);
      settle(source, errors.get(source.sha256));
    }
  }
}
