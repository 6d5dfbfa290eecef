import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { quoteIfNeeded } from '../../git/shell.js';
import { FORMAT, isSameStore, LATEST_FORMAT, type Header } from '../../manifest/header.js';
import { Manifest } from '../../manifest/manifest.js';
import { misuse } from '../../support/errors.js';
import { ifExists } from '../../support/files.js';
import { isInside } from '../../worktree/selector.js';
import type { Context } from '../session/context.js';
import { Session } from '../session/session.js';
import { isFolderUrl, toFolder } from '../settings/locate-store.js';
import type { PresetName } from '../settings/presets.js';
import { newKeyring, type EncryptOptions } from './new-keyring.js';

export interface InitOptions extends EncryptOptions {
  /** A bucket's name, or a folder as a path or a `file:` URL. */
  bucket: string;
  prefix: string;
  createBucket?: boolean;
  /** `plain` stores one ordinary object a version, and writes a manifest that Python s3lfs can read. */
  layout?: 'packed' | 'plain';
  /** 3 stores chunks with zstd, and as deltas, which earlier releases cannot read. By default, 2. */
  format?: 2 | 3;
  /** Writes the rules, the lockable patterns and the sidecars for this kind of project. */
  preset?: PresetName;
}

export function headerFor(context: Context, options: InitOptions): Header {
  const { endpointUrl, region } = context.settings ?? {};
  const prefix = options.prefix.replace(/^\/+|\/+$/g, '');
  if (prefix === '' && options.layout === 'plain') {
    throw misuse('the plain layout needs a prefix', "give one, such as the project's name");
  }
  return { bucket: toBucketName(options.bucket, context), prefix, endpointUrl, region };
}

export function formatFor({
  layout,
  format,
  encrypt,
}: Pick<InitOptions, 'layout' | 'format' | 'encrypt'>): number {
  if (encrypt && (layout === 'plain' || format === FORMAT))
    throw misuse('an encrypted store has format 3 and the packed layout', 'leave out --layout and --format');
  if (encrypt) return LATEST_FORMAT;
  if (format === undefined) return layout === 'plain' ? 1 : FORMAT;
  if (![FORMAT, LATEST_FORMAT].includes(format))
    throw misuse(`there is no format ${format} to choose`, `give ${FORMAT} or ${LATEST_FORMAT}`);
  if (layout === 'plain')
    throw misuse(`format ${format} has the packed layout`, 'leave out --layout or --format');
  return format;
}

/** Makes the store for a new manifest ready, and gives that manifest. */
export async function startStore(session: Session, options: InitOptions): Promise<Manifest> {
  const [header, format] = [headerFor(session.context, options), formatFor(options)];
  const remote = session.remote(header);
  await remote.create(options.createBucket);
  return Manifest.create(
    { ...header, keyring: options.encrypt ? await newKeyring(remote, options) : undefined },
    format,
  );
}

/** A command that finds a manifest leaves its format and its encryption alone. */
export function requireFormat(existing: Manifest | undefined, { format, encrypt }: InitOptions): void {
  if (existing && encrypt && existing.header.keyring === undefined)
    throw misuse(
      'this repository already has a manifest, for a store that is not encrypted',
      'run `s3lfs copy BUCKET NEW-PREFIX --encrypt --switch`',
    );
  if (!existing || format === undefined || format <= existing.format) return;
  throw misuse(
    `this repository already has a manifest, in format ${existing.format}`,
    `run \`s3lfs upgrade --format ${format}\` first`,
  );
}

export function requireSameStore(existing: Header | undefined, wanted: Header, command: string): void {
  if (!existing || isSameStore(existing, wanted)) return;
  throw misuse(
    'this repository already has a manifest, for another bucket or prefix',
    `to use that one, run \`s3lfs ${command} ${[existing.bucket, existing.prefix].map(quoteIfNeeded).join(' ')}\``,
  );
}

function toBucketName(given: string, { git, cwd }: Context): string {
  const url = /^s3:\/\/([^/]+)\/?$/i.exec(given)?.[1];
  if (url !== undefined) return url;
  if (!isFolderUrl(given) && given.includes('://')) {
    throw misuse(
      `${given} is not a bucket name`,
      'give the name and the prefix apart, and any server with --endpoint-url: `s3lfs init my-bucket my-project`',
    );
  }
  if (!isFolderUrl(given) && (given.startsWith('arn:') || !/[/\\]|^\./.test(given))) return given;
  const folder = isFolderUrl(given) ? toFolder(given) : resolve(cwd, given);
  if (isInside(git.root, ifExists(() => realpathSync.native(folder)) ?? folder)) {
    throw misuse(
      `the storage folder ${folder} is inside the work tree, where git could delete it`,
      'choose a folder outside it, such as ../store',
    );
  }
  return pathToFileURL(folder).href;
}
