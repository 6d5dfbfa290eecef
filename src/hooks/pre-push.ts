import { findUnsettled } from '../clone/assets/unsettled.js';
import { trimLocalCopies } from '../clone/copies/retention.js';
import { picksCommits } from '../clone/entries/picks.js';
import { emptyPlan } from '../clone/entries/track-plan.js';
import { trackWith } from '../clone/entries/track.js';
import { Needs } from '../clone/history/needs.js';
import { noteChecked } from '../clone/lfs/checked-tips.js';
import { addPointers } from '../clone/lfs/needs.js';
import { checkLocks, type Pushed } from '../clone/locks/push-guard.js';
import { ensureUploaded, type PushResult } from '../clone/remote/ensure-uploaded.js';
import type { Context } from '../clone/session/context.js';
import { emitWarning } from '../clone/session/events.js';
import { isInstalled } from '../clone/session/hook-check.js';
import { Session } from '../clone/session/session.js';
import { keepsLfsFiles } from '../clone/settings/lfs-agent.js';
import { loadSettings } from '../clone/settings/load-settings.js';
import type { Others } from '../clone/settings/store-moves.js';
import { commitsAmong } from '../git/commits.js';
import type { Git } from '../git/git.js';
import { parsePush, tipsOf, type Update } from '../git/hooks/hook-names.js';
import { usesLfsServer } from '../git/lfs/server-url.js';
import { askRemote, pushedDefaultTip } from '../git/remote-tips.js';
import { listCommits, remotesOf } from '../git/whole-history.js';
import { Snapshots } from '../local/snapshots.js';
import { entriesNaming } from '../manifest/entry-map.js';
import { manifestAt } from '../manifest/history.js';
import { findManifest } from '../manifest/manifest-file.js';
import { groupBy, pathsOf } from '../support/collections.js';
import { hasCode, toError } from '../support/errors.js';
import type { HookCall } from './call.js';

/** Uploads what the pushed commits need. `stop` says why they must not be pushed. */
export async function prePush(
  context: Context,
  { input, args }: HookCall,
): Promise<PushResult & { stop?: 'missing' | 'locked' }> {
  const { git } = context;
  const {
    needs,
    defaultTip,
    pointerTips = [],
    pushed = [],
    known = [],
  } = await findNeeds(git, parsePush(input), args);
  for (const { message } of needs.problems) emitWarning(context, `skipped ${message}`);
  const { unconfirmed, ...result } = await ensureUploaded({ ...context, forOthers: { defaultTip } }, needs);
  for (const [reason, group] of groupBy(unconfirmed, ({ message }) => message)) {
    const message = `could not confirm that the bucket holds these: ${reason}`;
    emitWarning(context, message, undefined, pathsOf(group));
  }
  // What someone else has locked was uploaded all the same, so that it is safe.
  const locked = await checkLocks(context, pushed, known, { releases: result.failures.length === 0 });
  if (locked.length > 0) return { ...result, failures: [...result.failures, ...locked], stop: 'locked' };
  if (result.failures.length > 0) return { ...result, stop: isStrict(context) ? 'missing' : undefined };
  if (unconfirmed.length === 0) noteChecked(git, pointerTips);

  // Snapshots of amended commits would otherwise outlast every push of code alone.
  if (needs.all().length === 0 && new Snapshots(git).list().size > 0)
    await Session.run(context, {}, trimLocalCopies);
  if (isInstalled(git) || !(await usesLfsServer(git)))
    await recordEdits(context).catch((cause: unknown) => {
      if (hasCode(cause, 'interrupted')) throw cause;
      emitWarning(context, `edits since the last commit were not uploaded: ${toError(cause).message}`);
    });
  return result;
}

/** What the commits that the remote lacks bring in, and what each tip names beyond its ref and the default branch there. */
async function findNeeds(
  git: Git,
  updates: Update[],
  [remote = '', given]: string[],
): Promise<Others & { needs: Needs; pointerTips?: string[]; pushed?: Pushed[]; known?: string[] }> {
  const needs = new Needs();
  const tips = await commitsAmong(git, tipsOf(updates));
  if (tips.length === 0) return { needs };
  const replaced = updates.flatMap(({ former }) => former ?? []);
  const formers = await commitsAmong(git, replaced);
  const countNew = async (known: string[]) =>
    (await listCommits(git, [...tips, '--not', ...formers, ...known])).length;
  // The remote is asked only if other branches of it seem to have some of these commits.
  const asks = (await countNew(['--remotes'])) < (await countNew([])) || formers.length < tips.length;
  const url = async () =>
    given || (await git.line(['remote', 'get-url', '--push', '--', remote], { allow: [2] })) || remote;
  const { commits = [], head } = (asks ? await askRemote(git, remote, await url()) : undefined) ?? {};
  const range = [...tips, '--not', ...formers, ...commits];
  const others = remotesOf(git).includes(remote)
    ? remotesOf(git).flatMap((name) => (name === remote ? [] : `--remotes=${name}`))
    : [];
  await needs.addCommits(git, [...range, ...others]);
  // As when a fork catches up, these are not the user's own changes.
  if (others.length > 0) await needs.addCommits(git, range, { isInherited: true });

  const pending = new Snapshots(git).list();
  const hasPointers =
    (await keepsLfsFiles(git)) && !/^(1|t|true|on|yes)$/i.test(process.env.GIT_LFS_SKIP_PUSH ?? '');
  const [pushed, known]: [Pushed[], string[]] = [[], [...formers, ...commits, ...others]];
  for (const update of updates) {
    const [tip] = await commitsAmong(git, [update.tip]);
    if (tip === undefined) continue;
    pushed.push({ ref: update.ref, tip });
    // Another branch vouches for nothing: it may have come by --no-verify, or a cleanup may have emptied it.
    const trusted = await commitsAmong(git, [update.former ?? [], head ?? []].flat());
    await needs.addTip(git, tip, trusted);
    if (hasPointers)
      await addPointers(git, needs, {
        tip,
        range: [tip, '--not', ...known],
        trusted,
      });
    const manifest = pending.size > 0 ? await manifestAt(git, tip) : undefined;
    if (manifest)
      needs.addManifest({
        header: manifest.header,
        entries: new Map(entriesNaming(manifest.entries, pending.keys())),
      });
  }
  const defaultTip = await pushedDefaultTip(git, remote, updates);
  return { needs, pointerTips: hasPointers ? tips : [], defaultTip, pushed, known };
}

export function isStrict({ git, settings = {} }: Context): boolean {
  try {
    return loadSettings(git, {}, settings).strictPush !== false;
  } catch {
    return true;
  }
}

async function recordEdits(context: Context): Promise<void> {
  const manifest =
    context.git.isBare || picksCommits(context.git) ? undefined : await findManifest(context.git);
  if (!manifest) return;
  await Session.run(context, manifest.header, async (session) => {
    if (session.settings.autoTrack === false) return;
    const paths = (await findUnsettled(session, manifest.entries)).filter((path) =>
      manifest.entries.has(path),
    );
    if (paths.length === 0) return;
    const plan = { ...emptyPlan(), paths };
    const { tracked, failures } = await trackWith(session, manifest, { modified: true }, plan);
    for (const { path, message, hint } of failures) emitWarning(session, message, hint, [path]);
    const hint = 'to publish them, run `s3lfs commit -m MESSAGE` and push again';
    session.note(tracked, 'uploaded edits that are not committed yet', hint);
  });
}
