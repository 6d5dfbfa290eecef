import { findCommit, resolveCommit } from '../git/commits.js';
import { manifestAt } from '../manifest/history.js';
import { readManifest } from '../manifest/manifest-file.js';
import { toFailure, type Failure } from './events.js';
import { Needs } from './push-needs.js';
import { supply } from './push.js';
import { Session, snapshotsOf, type Context } from './session.js';
import { contentOf } from './upload.js';

export interface VerifyOptions {
  /** By default, the work tree's manifest. */
  revision?: string;
  /** Check only what the commits after this one brought in. */
  base?: string;
}

export interface VerifyResult {
  /** The count of versions that were looked for. */
  checked: number;
  failures: Failure[];
}

/**
 * Checks that the bucket has every object that the content needs. The hooks of the Python s3lfs call this, with
 * a revision, where ours push, so it then first uploads that revision's pending snapshots.
 */
export async function verify(context: Context, { revision, base }: VerifyOptions): Promise<VerifyResult> {
  const { git } = context;
  const needs = new Needs();
  const tip =
    revision === undefined && base === undefined ? undefined : await resolveCommit(git, revision ?? 'HEAD');
  // A hook passes zeros for a new branch, or a commit that only the remote has.
  const start = base === undefined ? undefined : await findCommit(git, base);
  if (tip !== undefined && start !== undefined) await needs.addCommits(git, [tip, '--not', start]);
  else needs.addManifest(tip === undefined ? await readManifest(git) : await manifestAt(git, tip));

  const result: VerifyResult = { checked: 0, failures: [] };
  const pending = snapshotsOf(git).list();
  if (tip !== undefined && pending.size > 0) {
    const unsent = new Needs();
    await unsent.addCommits(git, [tip], ({ sha256 }) => pending.has(sha256));
    result.failures = (await supply(context, unsent)).failures;
    if (result.failures.length > 0) return result;
  }
  for (const { header, needs: wanted } of needs.byStore()) {
    const contents = wanted.map(({ path, entry }) => ({ ...contentOf(path, entry), path }));
    const problems = await Session.run(context, header, (session) =>
      session.openStore(header, 'download').check(contents),
    );
    result.checked += contents.length;
    for (const [{ path }, problem] of problems) result.failures.push(toFailure(path, problem));
  }
  return result;
}
