import { statSync } from 'node:fs';
import { workTreeFile } from '../../local/files.js';
import { Partials } from '../../local/partials.js';
import type { Content, UploadOptions } from '../../store/index.js';
import { batches, distinct } from '../../support/collections.js';
import { damaged, type S3lfsError } from '../../support/errors.js';
import { remove } from '../../support/files.js';
import { byPath } from '../../support/text.js';
import { GiB } from '../../support/units.js';
import { LocalCopies } from '../copies/local-copies.js';
import type { RemoteStore } from '../session/remote-store.js';
import { uploadFiles } from './upload.js';

type Version = Content & { path: string };

interface Route extends Pick<UploadOptions, 'isRepair'> {
  from: RemoteStore;
  to: RemoteStore;
  /** Whether plain content is to be packed. */
  packsAll?: boolean;
}

/** Hears a version's size, or why it was not stored. */
type Outcome<V> = (version: V, outcome: number | S3lfsError) => void;

/** Content that this disk lacks is downloaded, and then deleted, this much at a time. */
const BATCH_WEIGHT = GiB;
const [MIN_WEIGHT, UNKNOWN_WEIGHT] = [BATCH_WEIGHT / 10_000, BATCH_WEIGHT / 128];

/** Reads versions, and uploads them as if they were new. Those of one path must come oldest first, to build on each other. */
export async function storeAgain<V extends Version>(
  route: Route,
  versions: V[],
  settle: Outcome<V>,
): Promise<void> {
  const steps = versions.toSorted(byPath).map((version, index, all) => {
    const before = all[index - 1];
    return { version, previous: before?.path === version.path ? before : undefined };
  });
  const weightOf = ({ version }: { version: V }) =>
    version.plain ? UNKNOWN_WEIGHT : Math.max(MIN_WEIGHT, version.size);
  for (const batch of batches(steps, BATCH_WEIGHT, weightOf)) await storeBatch(route, batch, settle);
}

async function storeBatch<V extends Version>(
  { from, to, packsAll, isRepair }: Route,
  steps: { version: V; previous?: Content }[],
  settle: Outcome<V>,
): Promise<void> {
  const copies = new LocalCopies(to.workTree);
  const partials = new Partials(workTreeFile(to.workTree.git, 'partial'));
  const [files, errors] = [new Map<string, string | undefined>(), new Map<string, S3lfsError>()];
  const wants = distinct(
    steps.map(({ version, previous }) => ({ ...version, similar: previous })),
    ({ sha256 }) => sha256,
  );
  for (const { sha256 } of wants) files.set(sha256, await copies.checked(sha256));
  const lacking = wants.filter(({ sha256 }) => files.get(sha256) === undefined);
  try {
    await from.store().download(lacking, {
      open: (want, form) => partials.open(want, form),
      locate(sha256) {
        const file = files.get(sha256);
        return file === undefined ? undefined : { file };
      },
      failed: ({ sha256 }, error) => errors.set(sha256, error),
      // The upload checks the hash as it reads.
      filled: (filled) => {
        for (const { sha256 } of filled) files.set(sha256, partials.fileFor(sha256));
        return Promise.resolve();
      },
    });
    const sources = steps.flatMap(({ version, previous }) => {
      const { sha256, path, plain } = version;
      const [file, error] = [files.get(sha256), errors.get(sha256)];
      if (error) settle(version, error);
      if (file === undefined) return [];
      return {
        sha256,
        path,
        previous,
        file,
        size: statSync(file).size,
        plain: packsAll ? undefined : plain,
        version,
      };
    });
    const conclude = ({ version, size }: (typeof sources)[number], error?: S3lfsError) =>
      settle(version, error?.code === 'changed' ? damaged('it does not match its SHA-256') : (error ?? size));
    // Whatever kept a cleanup from these before keeps it from the new copies.
    await uploadFiles(to, sources, conclude, { guard: false, keepsSnapshots: true, isRepair });
  } finally {
    for (const { sha256 } of lacking) remove(partials.fileFor(sha256));
  }
}
