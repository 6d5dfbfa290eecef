import type { Git } from '../../git/git.js';
import { defaultBranches, pinServer } from '../../git/lfs/server-url.js';
import { ACCEPTED_KEY } from '../../git/lfs/user-config.js';
import { quoteIfNeeded } from '../../git/shell.js';
import type { Header } from '../../manifest/header.js';
import { manifestAt } from '../../manifest/history.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { S3lfsError } from '../../support/errors.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';
import { ownValues } from './load-settings.js';
import { isFolderUrl, normalUrl } from './locate-store.js';
import type { Settings } from './settings.js';
import { beforePrivateMove, followStoreMoves } from './store-moves.js';

const FIELDS = ['bucket', 'prefix', 'endpointUrl', 'region', 'keyring', 'format'] as const;
const keyOf = (field: string) => `s3lfs-install.${field.toLowerCase()}`;

/** The git config that says where the store is, for commits from before s3lfs, which have no manifest. */
export function storeKeys(header: Header, { endpointUrl, region }: Settings): Record<string, string> {
  const store: Header = { ...header, endpointUrl, region };
  return Object.fromEntries(
    FIELDS.flatMap((field) => (store[field] === undefined ? [] : [[keyOf(field), String(store[field])]])),
  );
}

/** Makes this clone keep to s3lfs and this store on every commit. */
export async function pinStore(git: Git, header: Header, settings: Settings): Promise<void> {
  const keys = storeKeys(header, settings);
  for (const key of FIELDS.map(keyOf)) {
    const value = keys[key];
    if (git.value(key) === value) continue;
    if (value === undefined) await git.run(['config', '--local', '--unset-all', key], { allow: [5] });
    else await git.configure({ [key]: value });
  }
  await pinServer(git);
}

/** The store that a commit names, if it has a manifest that can be read. */
export async function headerAt(git: Git, commit: string): Promise<Header | undefined> {
  return (await manifestAt(git, commit, []).catch(() => undefined))?.header;
}

/** Where teammates look for the objects of a commit that has no manifest. */
export async function publishedLfsHeader(git: Git): Promise<Header> {
  return beforePrivateMove(git, await lfsHeader(git));
}

/** The store for Git LFS's objects. In the middle of a clone, a switch or a merge, the work tree may have no readable manifest. */
export async function lfsHeader(git: Git): Promise<Header> {
  const [bucket, prefix = '', endpointUrl, region, keyring, number] = FIELDS.map((field) =>
    git.value(keyOf(field)),
  );
  const format = number === undefined ? undefined : Number(number);
  let header =
    (await findManifest(git, []).catch(() => undefined))?.header ??
    (await headerAt(git, 'HEAD')) ??
    (bucket === undefined ? undefined : { bucket, prefix, endpointUrl, region, keyring, format });
  for (const ref of defaultBranches(git)) header ??= await headerAt(git, ref);
  if (header) return (await followStoreMoves(git, header))(header);
  throw new S3lfsError('no-manifest', `this repository has no ${MANIFEST_FILE} to say where its bucket is`, {
    hint: 'commit the one that `s3lfs lfs init BUCKET PREFIX` writes',
  });
}

/** Other names under amazonaws.com can be anyone's. */
const AWS = /^https:\/\/s3(-fips)?(\.dualstack)?([.-][a-z]{2}(-[a-z]+)+-\d)?\.amazonaws\.com(\.cn)?$/;

/** The address of the store, unless that is AWS. */
export function addressOf(header: Header, settings: Settings): string | undefined {
  const url = [settings.endpointUrl, header.bucket].find(isFolderUrl) ?? settings.endpointUrl;
  return url === undefined || AWS.test(normalUrl(url)) ? undefined : normalUrl(url);
}

/** A plain `git clone` must not send the user's requests, or write files, wherever a stranger's repository says. */
export function refusalOf(git: Git, header: Header, settings: Settings): S3lfsError | undefined {
  const address = addressOf(header, settings);
  const own = [...(git.config.get(ACCEPTED_KEY) ?? []), ...ownValues(git, 'endpointUrl')];
  if (address === undefined || own.map(normalUrl).includes(address)) return undefined;
  return new S3lfsError(
    'bad-config',
    `this repository keeps its Git LFS files at ${address}, which you have not accepted`,
    {
      hint: `if you trust that store, run \`s3lfs lfs install --endpoint-url ${quoteIfNeeded(address)}\`, and try again`,
    },
  );
}

export function requireAccepted(git: Git, header: Header, settings: Settings): void {
  const refusal = refusalOf(git, header, settings);
  if (refusal) throw refusal;
}
