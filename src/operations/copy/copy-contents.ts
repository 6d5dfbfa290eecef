import { statSync } from 'node:fs';
import { notFound } from '../../backend/object-errors.js';
import { LocalCopies } from '../../clone/copies/local-copies.js';
import { inWaves } from '../../clone/remote/upload.js';
import { Session } from '../../clone/session/session.js';
import type { Source } from '../../store/content.js';
import { badCopy, missingContent } from '../../store/errors.js';
import { isPacked, isPlain, storeOf } from '../../store/layouts.js';
import type { PackedContext } from '../../store/packed/context.js';
import { PackedCopier } from '../../store/packed/copy.js';
import { copyPlain } from '../../store/plain/copy.js';
import { sum } from '../../support/collections.js';
import { hasCode, S3lfsError, toError } from '../../support/errors.js';
import type { Stores } from './stores.js';
import { orLost } from './stores.js';
import type { Wanted } from './wanted.js';

export interface Outcome {
  /** What the target lacked, and now has. */
  copied: Wanted[];
  errors: Map<Wanted, S3lfsError>;
}

/** Gives the target what it lacks of `wanted`: from each source in turn, and then from this clone. With `deep`, it reads what is there already. */
export async function copyContents(
  session: Session,
  { target, sources }: Stores,
  wanted: Wanted[],
  deep: boolean,
): Promise<Outcome> {
  const to = session.partsOf(target, 'upload');
  const copier = new PackedCopier(to);
  const lacking = [
    ...(await copier.lacking(wanted.filter(isPacked), deep)),
    ...(await storeOf(to)[deep ? 'check' : 'absent'](wanted.filter(isPlain), deep)).keys(),
  ];

  let errors = new Map<Wanted, S3lfsError | undefined>(lacking.map((each) => [each, undefined]));
  for (const [index, source] of sources.entries()) {
    if (errors.size === 0) break;
    const [from, rest] = [session.partsOf(source, 'download'), [...errors.keys()]];
    const copyAll = async () => [
      ...(await copier.copy(from, rest.filter(isPacked))),
      ...(await copyPlain(from, to, rest.filter(isPlain))),
    ];
    const failed = await copyAll().catch((error: unknown) => {
      session.scheduler.signal.throwIfAborted();
      return rest.map((each) => [each, toError(error)] as const);
    });
    // An earlier store than the first may well be gone.
    if (index === 0 && from.scheduler.signal.aborted) throw orLost(toError(from.scheduler.signal.reason));
    errors = new Map(failed.map(([each, error]) => [each, errors.get(each) ?? error]));
  }

  const local = await uploadLocalCopies(session, to, errors, deep);
  // With parts that remember nothing, this sees what a new clone would.
  const fresh = storeOf(session.partsOf(target, 'download'));
  const written = lacking.filter((each) => isPacked(each) && !errors.has(each) && !local.has(each));
  for (const [each, error] of [...(await fresh.check(written)), ...(await fresh.check([...local], true))])
    errors.set(each, hasCode(error, 'not-found', 'corrupt') ? badCopy(error) : error);
  return {
    copied: lacking.filter((each) => !errors.has(each)),
    errors: new Map(
      Array.from(errors, ([each, error]) => [each, error ?? missingContent(notFound(each.sha256))]),
    ),
  };
}

/** As for commits that are not pushed yet. The snapshots stay, since the repository's own store may still need them. */
async function uploadLocalCopies(
  session: Session,
  to: PackedContext,
  errors: Map<Wanted, S3lfsError | undefined>,
  isRepair: boolean,
): Promise<Set<Wanted>> {
  const copies = new LocalCopies(session);
  const sources: (Source & { wanted: Wanted })[] = [];
  for (const [wanted, error] of errors) {
    const file = error?.code === 'checksum-mismatch' ? undefined : await copies.checked(wanted.sha256);
    if (file !== undefined) sources.push({ ...wanted, wanted, file, size: statSync(file).size });
  }
  const uploaded = new Set<Wanted>();
  to.progress.total += sum(sources, ({ size }) => size);
  await storeOf(to).upload(
    inWaves(sources),
    ({ wanted }, error) => {
      if (error) errors.set(wanted, error);
      else if (errors.delete(wanted)) uploaded.add(wanted);
    },
    { isRepair },
  );
  return uploaded;
}
