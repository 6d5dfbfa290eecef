import { describeLocation } from '../../backend/location.js';
import { applyPreset } from '../../clone/entries/apply-preset.js';
import { record } from '../../clone/entries/record.js';
import {
  formatFor,
  headerFor,
  requireFormat,
  requireSameStore,
  startStore,
  type InitOptions,
} from '../../clone/remote/new-store.js';
import type { Context } from '../../clone/session/context.js';
import { Session } from '../../clone/session/session.js';
import { addressOf } from '../../clone/settings/lfs-store.js';
import { locationOf } from '../../clone/settings/locate-store.js';
import { findPreset } from '../../clone/settings/presets.js';
import { pointersInCommits } from '../../git/lfs/pointers.js';
import { formerServer, LFS_CONFIG_FILE, writeLfsConfig } from '../../git/lfs/server-url.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { misuse } from '../../support/errors.js';
import { adoptClone, requireGitLfs } from './install.js';

export interface LfsInitResult {
  /** Where content will be stored, in words. */
  store: string;
  prefix: string;
  /** What each user must accept with `lfs install`, unless the store is AWS. */
  endpoint?: string;
  /** The files to commit. */
  changed: string[];
  /** Whether commits name Git LFS objects already, which `lfs import` brings into the bucket. */
  hasHistory: boolean;
  /** The Git LFS server that was named until now, if it was not the git host's. */
  formerServer?: string;
}

/** Makes Git LFS keep this repository's files in the bucket. The manifest says where that is, and need have no entries. */
export async function lfsInit(context: Context, options: InitOptions): Promise<LfsInitResult> {
  const { git } = context;
  if (options.layout === 'plain') {
    throw misuse(
      'Git LFS asks for a file by its hash alone, which the plain layout cannot answer',
      'leave out --layout',
    );
  }
  const preset = findPreset(options.preset);
  await requireGitLfs();
  const wanted = headerFor(context, options);
  formatFor(options);
  const existing = await findManifest(git, []);
  requireSameStore(existing?.header, wanted, 'lfs init');
  requireFormat(existing, options);
  return Session.run(context, existing?.header ?? wanted, async (session) => {
    const fresh = existing ?? (await startStore(session, options));
    const { header } = fresh;
    if (existing) await session.remote(header).create(options.createBucket);
    const former = await formerServer(git);
    const written = existing ? [] : await record(session, { fresh }, () => ({}));
    await writeLfsConfig(git);
    await adoptClone(context, header);
    if (preset) written.push(...(await applyPreset(session, preset, { isForLfs: true })));
    return {
      store: describeLocation(locationOf(header, session.settings)),
      prefix: header.prefix,
      endpoint: addressOf(header, session.settings),
      changed: [LFS_CONFIG_FILE, ...written],
      hasHistory: (await pointersInCommits(git)).length > 0,
      formerServer: former,
    };
  });
}
