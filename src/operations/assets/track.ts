import { scopeOf } from '../../clone/assets/select.js';
import type { TrackOptions } from '../../clone/entries/track-plan.js';
import { trackWith } from '../../clone/entries/track.js';
import type { TrackResult } from '../../clone/entries/tracker.js';
import type { Context } from '../../clone/session/context.js';
import { warnOfDisplacedHooks } from '../../clone/session/hook-check.js';
import { Session } from '../../clone/session/session.js';
import { FROM_DVC, usesDvc } from '../../dvc/detect.js';
import { hasManifest, readManifest } from '../../manifest/manifest-file.js';
import { S3lfsError } from '../../support/errors.js';

/** Records files in the manifest. It also sends the snapshots of unedited ones. */
export async function track(context: Context, options: TrackOptions): Promise<TrackResult> {
  if (!hasManifest(context.git.root) && usesDvc(context.git))
    throw new S3lfsError('no-manifest', "this repository's data is in DVC", { hint: FROM_DVC });
  const manifest = await readManifest(context.git, scopeOf(context, options.paths));
  await warnOfDisplacedHooks(context);
  return Session.run(context, manifest.header, (session) =>
    trackWith(session, manifest, { ...options, uploadPending: true }),
  );
}
