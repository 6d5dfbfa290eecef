import { trackWith } from '../clone/entries/track.js';
import { Needs } from '../clone/history/needs.js';
import { supply, type PushResult } from '../clone/remote/supply.js';
import { Session, snapshotsOf, type Context } from '../clone/session/session.js';
import { loadSettings } from '../clone/settings/load-settings.js';
import { pushedRange } from '../git/hook-names.js';
import { manifestAt } from '../manifest/history.js';
import { findManifest } from '../manifest/manifest-file.js';
import { groupBy } from '../support/collections.js';
import { hasCode, toError } from '../support/errors.js';

/** Uploads what the pushed commits need. `stop` says why they must not be pushed. */
export async function prePush(
  context: Context,
  call: { input: string; remote?: string },
): Promise<PushResult & { stop?: 'missing' | 'locked' }> {
  const { git, onEvent } = context;
  const { tips, range } = pushedRange(call.input, call.remote);
  const needs = new Needs();
  await needs.addCommits(git, range);
  // Commits that the remote already has may have got there by --no-verify.
  const pending = snapshotsOf(git).list();
  for (const tip of pending.size > 0 ? tips : []) {
    needs.addManifest(await manifestAt(git, tip).catch(() => undefined), ({ sha256 }) => pending.has(sha256));
  }
  const { unconfirmed, locked, ...result } = await supply(context, needs);
  for (const [reason, group] of groupBy(unconfirmed, ({ message }) => message)) {
    const message = `could not confirm that the bucket holds these: ${reason}`;
    onEvent?.({ type: 'warning', message, paths: group.map(({ path }) => path) });
  }
  if (locked.length > 0) return { ...result, failures: [...result.failures, ...locked], stop: 'locked' };
  if (result.failures.length > 0) return { ...result, stop: isStrict(context) ? 'missing' : undefined };
  await recordEdits(context).catch((cause: unknown) => {
    if (hasCode(cause, 'interrupted')) throw cause;
    onEvent?.({
      type: 'warning',
      message: `edits since the last commit were not uploaded: ${toError(cause).message}`,
    });
  });
  return result;
}

function isStrict({ git, settings = {} }: Context): boolean {
  try {
    return loadSettings(git, {}, settings, () => undefined).strictPush !== false;
  } catch {
    return true;
  }
}

async function recordEdits(context: Context): Promise<void> {
  const manifest = await findManifest(context.git);
  if (!manifest) return;
  await Session.run(context, manifest.header, async (session) => {
    if (session.settings.autoTrack === false) return;
    const { tracked, failures } = await trackWith(session, manifest, { modified: true });
    for (const { path, message, hint } of failures)
      session.emit({ type: 'warning', message, paths: [path], hint });
    const hint = 'commit the manifest, and push again, to publish them';
    session.tell('note', tracked, 'uploaded and recorded edits that are in no commit yet', hint);
  });
}
