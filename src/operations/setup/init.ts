import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describeLocation } from '../../backend/location.js';
import { applyPreset } from '../../clone/entries/apply-preset.js';
import { record } from '../../clone/entries/record.js';
import {
  formatFor,
  headerFor,
  requireFormat,
  startStore,
  type InitOptions,
} from '../../clone/remote/new-store.js';
import type { Context } from '../../clone/session/context.js';
import { Session } from '../../clone/session/session.js';
import { addTeamSettings, FIRST_SETTINGS } from '../../clone/settings/first-settings.js';
import { locationOf } from '../../clone/settings/locate-store.js';
import { findPreset } from '../../clone/settings/presets.js';
import { namesLfsServer } from '../../git/lfs/server-url.js';
import { isSameStore } from '../../manifest/header.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { misuse } from '../../support/errors.js';
import { JSON_MANIFEST_FILE, MANIFEST_FILE } from '../../worktree/own-files.js';

export interface InitResult {
  /** Where content will be stored, in words. */
  store: string;
  prefix: string;
}

/** Writes the manifest, with the endpoint and region that the caller's own settings name. */
export async function init(context: Context, options: InitOptions): Promise<InitResult> {
  const { git } = context;
  const header = headerFor(context, options);
  const preset = findPreset(options.preset);
  formatFor(options);
  const existing =
    options.createBucket || options.encrypt || preset ? await findManifest(git, []) : undefined;
  const present = existing?.header;
  const onlyCreate = present !== undefined && isSameStore(present, header);
  requireFormat(existing, options);
  if (preset && namesLfsServer(git))
    throw misuse(
      "this repository's large files are Git LFS's",
      'run `s3lfs lfs init` with the same arguments',
    );
  const refuseToOverwrite = () => {
    const name = [MANIFEST_FILE, JSON_MANIFEST_FILE].find((file) => existsSync(join(git.root, file)));
    if (name === undefined) return;
    throw misuse(
      `this repository already has a manifest, ${name}`,
      'get its files with `s3lfs checkout --all`; to move to another bucket, run `s3lfs copy BUCKET PREFIX --switch`',
    );
  };

  return Session.run(context, onlyCreate ? present : {}, async (session) => {
    if (!onlyCreate) refuseToOverwrite();
    if (onlyCreate) await session.remote(header).create(options.createBucket);
    else
      await record(session, { fresh: await startStore(session, options) }, () => {
        refuseToOverwrite();
        addTeamSettings(git.root, FIRST_SETTINGS);
        return {};
      });
    if (preset) {
      addTeamSettings(git.root, FIRST_SETTINGS);
      await applyPreset(session, preset);
    }
    return { store: describeLocation(locationOf(header, session.settings)), prefix: header.prefix };
  });
}
