import { statSync } from 'node:fs';
import { notFound } from '../../backend/object-errors.js';
import { LocalCopies } from '../../clone/copies/local-copies.js';
import { storeAgain } from '../../clone/remote/store-again.js';
import { inWaves } from '../../clone/remote/upload.js';
import { RemoteStore } from '../../clone/session/remote-store.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { badCopy, missingContent, Store, type Problems, type Source } from '../../store/index.js';
import { groupBy, totalSize } from '../../support/collections.js';
import { hasCode, S3lfsError, toError } from '../../support/errors.js';
import { orLost, type Stores } from './stores.js';
import type { Wanted } from './wanted.js';

export interface Outcome {
  /** What the target lacked, and now has. */
  copied: Wanted[];
  errors: Map<Wanted, S3lfsError>;
}

/** Gives the target what it lacks of `wanted`: from each source in turn, and then from this clone. With `deep`, it reads what is there already. */
export async function copyContents(
  workTree: WorkTree,
  { target, sources }: Stores,
  wanted: Wanted[],
  deep: boolean,
): Promise<Outcome> {
  const to = target.store('upload');
  const problems = [...(await to.missingFromCopy(wanted, deep))];
  // What a newer release has stored there is not replaced.
  const refused = problems.filter(([, { code }]) => code === 'unsupported');
  const lacking = problems.flatMap(([each, { code }]) => (code === 'unsupported' ? [] : each));

  const damagedThere = new Set(problems.flatMap(([each, { code }]) => (code === 'corrupt' ? each : [])));
  /** Under another key, content cannot go as it is stored. */
  const recoded = new Set<Wanted>();
  async function recode(from: RemoteStore, contents: Wanted[]): Promise<Problems<Wanted>> {
    const failed: Problems<Wanted> = new Map();
    for (const [isRepair, group] of groupBy(contents, (each) => damagedThere.has(each)))
      await storeAgain({ from, to: target, isRepair }, group, (each, outcome) =>
        typeof outcome === 'number' ? recoded.add(each) : failed.set(each, outcome),
      );
    return failed;
  }

  let errors = new Map<Wanted, S3lfsError | undefined>(lacking.map((each) => [each, undefined]));
  for (const [index, source] of sources.entries()) {
    if (errors.size === 0) break;
    const [rest, { signal }] = [[...errors.keys()], source.scheduler];
    const isAlike = source.header.keyring === target.header.keyring;
    const failed = await (isAlike ? to.copyFrom(source.store(), rest) : recode(source, rest)).catch(
      (error: unknown) => {
        workTree.scheduler.signal.throwIfAborted();
        return rest.map((each) => [each, toError(error)] as const);
      },
    );
    // An earlier store than the first may well be gone.
    if (index === 0 && signal.aborted) throw orLost(toError(signal.reason));
    errors = new Map(Array.from(failed, ([each, error]) => [each, errors.get(each) ?? error]));
  }

  const local = new Set([...recoded, ...(await uploadLocalCopies(workTree, to, errors, deep))]);
  const fresh = target.store();
  const written = lacking.filter((each) => !each.plain && !errors.has(each) && !local.has(each));
  for (const [each, error] of [...(await fresh.check(written)), ...(await fresh.check([...local], true))])
    errors.set(each, hasCode(error, 'not-found', 'corrupt') ? badCopy(error) : error);
  const failed = new Map(refused);
  for (const [each, error] of errors) failed.set(each, error ?? missingContent(notFound(each.sha256)));
  return { copied: lacking.filter((each) => !errors.has(each)), errors: failed };
}

/** As for commits that are not pushed yet. The snapshots stay, since the repository's own store may still need them. */
async function uploadLocalCopies(
  workTree: WorkTree,
  to: Store,
  errors: Map<Wanted, S3lfsError | undefined>,
  isRepair: boolean,
): Promise<Set<Wanted>> {
  const copies = new LocalCopies(workTree);
  const sources: (Source & { wanted: Wanted })[] = [];
  for (const [wanted, error] of errors) {
    const file = error?.code === 'checksum-mismatch' ? undefined : await copies.checked(wanted.sha256);
    if (file !== undefined) sources.push({ ...wanted, wanted, file, size: statSync(file).size });
  }
  const uploaded = new Set<Wanted>();
  workTree.progress.upload.total += totalSize(sources);
  const settle = ({ wanted }: { wanted: Wanted }, error?: S3lfsError) => {
    if (error) errors.set(wanted, error);
    else if (errors.delete(wanted)) uploaded.add(wanted);
  };
  await to.upload(inWaves(sources), settle, { isRepair });
  return uploaded;
}
