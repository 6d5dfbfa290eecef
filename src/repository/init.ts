import { existsSync, realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describeLocation } from '../backend/location.js';
import { findManifest, writeManifest } from '../manifest/manifest-file.js';
import { Manifest, type Header } from '../manifest/manifest.js';
import { S3lfsError } from '../support/errors.js';
import { ifExists } from '../support/files.js';
import { MANIFEST_FILE } from '../worktree/own-files.js';
import { isInside } from '../worktree/selector.js';
import { isFolderUrl, locationOf, toFolder } from './locate-store.js';
import { Session, type Context } from './session.js';

export interface InitOptions {
  /** A bucket's name, or a folder as a path or a `file:` URL. */
  bucket: string;
  prefix: string;
  createBucket?: boolean;
}

export interface InitResult {
  /** Where content will be stored, in words. */
  store: string;
  prefix: string;
}

/** Writes the manifest, with the endpoint and region that the caller's own settings name. */
export function init(context: Context, options: InitOptions): Promise<InitResult> {
  const { root } = context.git;
  const header: Header = {
    bucket: toBucketName(options.bucket, context),
    prefix: options.prefix.replace(/^\/+|\/+$/g, ''),
    endpointUrl: context.settings?.endpointUrl,
    region: context.settings?.region,
  };
  const present = options.createBucket ? findManifest(root)?.header : undefined;
  const onlyCreate = present?.bucket === header.bucket && present.prefix === header.prefix;
  const refuseToOverwrite = () => {
    const name = [MANIFEST_FILE, '.s3_manifest.json'].find((file) => existsSync(join(root, file)));
    if (name === undefined) return;
    throw new S3lfsError('usage', `this repository already has a manifest, ${name}`, {
      hint: 'get its files with `s3lfs checkout --all`; to use another bucket, edit the manifest',
    });
  };

  return Session.run(context, onlyCreate ? present : {}, async (session) => {
    if (!onlyCreate) refuseToOverwrite();
    const location = locationOf(header, session.settings);
    const { bucket } = session.openBucket(header);
    if (options.createBucket || location.kind === 'folder') await bucket.create();
    if (!onlyCreate) {
      await session.locked(() => {
        refuseToOverwrite();
        writeManifest(root, Manifest.create(header));
      });
    }
    return { store: describeLocation(location), prefix: header.prefix };
  });
}

function toBucketName(given: string, { git, cwd }: Context): string {
  const url = /^s3:\/\/([^/]+)\/?$/i.exec(given)?.[1];
  if (url !== undefined) return url;
  if (!isFolderUrl(given) && given.includes('://')) {
    throw new S3lfsError('usage', `${given} is not a bucket name`, {
      hint: 'give the name and the prefix apart, and any server with --endpoint-url: `s3lfs init my-bucket my-project`',
    });
  }
  if (!isFolderUrl(given) && (given.startsWith('arn:') || !/[/\\]|^\./.test(given))) return given;
  const folder = isFolderUrl(given) ? toFolder(given) : resolve(cwd, given);
  if (isInside(git.root, ifExists(() => realpathSync.native(folder)) ?? folder)) {
    throw new S3lfsError(
      'usage',
      `the storage folder ${folder} is inside the work tree, where git could delete it`,
      {
        hint: 'choose a folder outside it, such as ../store',
      },
    );
  }
  return pathToFileURL(folder).href;
}
