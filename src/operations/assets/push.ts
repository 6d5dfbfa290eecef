import { unpushedCommits } from '../../clone/history/local-work.js';
import { Needs } from '../../clone/history/needs.js';
import { addPointers } from '../../clone/lfs/needs.js';
import { checkLocks } from '../../clone/locks/push-guard.js';
import { ensureUploaded, type PushResult } from '../../clone/remote/ensure-uploaded.js';
import type { Context } from '../../clone/session/context.js';
import { emitWarning } from '../../clone/session/events.js';
import { keepsLfsFiles } from '../../clone/settings/lfs-agent.js';
import { commitsAmong, resolveCommit } from '../../git/commits.js';
import { Snapshots } from '../../local/snapshots.js';
import type { Entry } from '../../manifest/entry.js';
import { ALL_COMMITS, manifestAt } from '../../manifest/history.js';
import { findManifest, noManifest } from '../../manifest/manifest-file.js';

export interface PushOptions {
  /** By default, HEAD and the work tree's manifest. */
  revisions?: string[];
  /** Every branch, and every pending snapshot, even of a commit that was amended or undone. */
  all?: boolean;
}

/** Makes sure that the bucket holds what the revisions name, and what their unpushed ancestors do. */
export async function push(context: Context, { revisions = [], all }: PushOptions): Promise<PushResult> {
  const { git } = context;
  const own = revisions.length === 0 ? await findManifest(git) : undefined;
  const named = await Promise.all(revisions.map((revision) => resolveCommit(git, revision)));
  const tips = named.length > 0 ? named : await commitsAmong(git, ['HEAD']);
  const pending = new Snapshots(git).list();
  const needs = new Needs();
  const unpushed = (from: string[]) => unpushedCommits(git, all ? [from, 'branches', 'tags'] : [from]);
  await needs.addCommits(git, await unpushed(tips));
  // A push with --no-verify leaves snapshots that only older commits name.
  const isPending = (entry: Entry) => pending.has(entry.sha256);
  if (pending.size > 0) await needs.addCommits(git, all ? ALL_COMMITS : tips, { accept: isPending });
  for (const tip of tips) needs.addManifest(await manifestAt(git, tip));
  needs.addManifest(own);
  for (const tip of (await keepsLfsFiles(git)) ? tips : [])
    await addPointers(git, needs, { tip, range: await unpushed([tip]), trusted: [] });
  if (!own && revisions.length === 0 && needs.all().length === 0) throw noManifest();
  if (all && own) {
    for (const { entry } of needs.all()) pending.delete(entry.sha256);
    for (const [sha256, size] of pending)
      needs.add(own.header, { path: sha256, entry: { sha256, size, executable: false } });
  }
  for (const { message } of needs.problems) emitWarning(context, `skipped ${message}`);
  // What someone else has locked is uploaded all the same, so that it is safe.
  const { unconfirmed, ...result } = await ensureUploaded(context, needs);
  const locked = await checkLocks(
    context,
    tips.map((tip) => ({ tip })),
    ['--remotes'],
  );
  return { ...result, failures: result.failures.concat(unconfirmed, locked) };
}
