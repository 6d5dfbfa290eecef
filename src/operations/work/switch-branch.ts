import { currentChanges } from '../../clone/assets/changes.js';
import { fileChangesSince } from '../../clone/history/file-changes.js';
import type { Context } from '../../clone/session/context.js';
import type { Failure } from '../../clone/session/events.js';
import { Session } from '../../clone/session/session.js';
import { runForUser } from '../../git/attached.js';
import { SKIP_SMUDGE } from '../../git/clone.js';
import { commitsAmong } from '../../git/commits.js';
import { atOrUnder } from '../../git/ignore-rules.js';
import { listRefs } from '../../git/refs.js';
import { endsOf } from '../../manifest/compare.js';
import { manifestAt } from '../../manifest/history.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { pathsOf } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { requireNoMerge } from './get-latest.js';
import { fetchIncomingLfs } from './pull.js';
import { syncAndFill } from './sync-after.js';

/**
 * `git switch` to a branch, or to a remote's, and then a sync. Changes go along, unless the branches differ in their files:
 * then nothing is switched, which git sees to only for its own.
 */
export async function switchBranch(context: Context, name: string): Promise<Failure[]> {
  const { git } = context;
  await requireNoMerge(git);
  const { branches, remotes } = await listRefs(git);
  const isLocal = branches.includes(name);
  if (!isLocal && !remotes.includes(name)) throw misuse(`there is no branch ${name}`);
  const ref = `refs/${isLocal ? 'heads' : 'remotes'}/${name}`;
  const [tip = ''] = await commitsAmong(git, [ref]);
  const differing = await fileChangesSince(git, 'HEAD', tip);
  const header = ((await findManifest(git, [])) ?? (await manifestAt(git, tip, [])))?.header;

  const { failures, undownloaded } = await Session.run(context, header ?? {}, async (session) => {
    const isInTheWay = atOrUnder(pathsOf(differing));
    const clashes = (await currentChanges(session)).filter((change) => endsOf(change).some(isInTheWay));
    if (clashes.length > 0 || !header) return { failures: clashes.map(meetsChange), undownloaded: [] };
    return fetchIncomingLfs(session, header, differing, 'nothing was switched');
  });
  if (failures.length > 0) return failures;
  const args = ['switch', '--quiet', ...(isLocal ? ['--no-guess', '--', name] : ['--track', ref])];
  const env = undownloaded.length > 0 ? SKIP_SMUDGE : undefined;
  return (await syncAndFill(context, runForUser(args, { cwd: git.root, root: git.root, env }))).failures;
}

function meetsChange({ path }: { path: string }): Failure {
  const message =
    'nothing was switched, because the other branch has another version of what you have changed';
  return { path, code: 'edited', message, hint: 'commit or discard your change first' };
}
