import type { Git } from '../../git/git.js';
import { shellQuote } from '../../git/shell.js';
import type { Header } from '../../manifest/header.js';
import { findManifest, noManifest, readManifest } from '../../manifest/manifest-file.js';
import { loadSettings } from './load-settings.js';
import type { Settings } from './settings.js';

const FIELDS = ['bucket', 'prefix', 'endpointUrl', 'region'] as const;
const keyOf = (field: string) => `s3lfs-install.${field.toLowerCase()}`;

/** The git config that makes Git LFS use the agent. Git LFS reads none of it from a committed file. */
export async function agentSettings(
  { git, settings = {} }: { git: Git; settings?: Settings },
  node: string,
  cli: string,
): Promise<Record<string, string>> {
  const { header } = await readManifest(git, []);
  const { endpointUrl, region } = loadSettings(git, header, settings, () => undefined);
  // Commits from before the migration have no manifest to say where the bucket is.
  const store: Header = { ...header, endpointUrl, region };
  return {
    ...Object.fromEntries(
      FIELDS.flatMap((field) => (store[field] === undefined ? [] : [[keyOf(field), store[field]]])),
    ),
    'lfs.customtransfer.s3lfs.path': node,
    'lfs.customtransfer.s3lfs.args': `${shellQuote(cli)} lfs-agent`,
    'lfs.standalonetransferagent': 's3lfs',
    // Otherwise each push asks the LFS server, which may be gone, about locks.
    'lfs.locksverify': 'false',
  };
}

export async function removeAgentSettings(git: Git): Promise<void> {
  if (!git.config.has('lfs.customtransfer.s3lfs.path')) return;
  await git.run(['config', '--local', '--remove-section', 'lfs.customtransfer.s3lfs'], { allow: [128] });
  await git.run(['config', '--local', '--unset', 'lfs.standalonetransferagent', '^s3lfs$'], { allow: [5] });
  await git.run(['config', '--local', '--unset', 'lfs.locksverify', '^false$'], { allow: [5] });
}

export async function agentHeader(git: Git): Promise<Header> {
  const [bucket, prefix = '', endpointUrl, region] = FIELDS.map((field) =>
    git.config.get(keyOf(field))?.at(-1),
  );
  // In the middle of a checkout or a merge, the work tree's manifest may be gone or unreadable.
  const header = (await findManifest(git, []).catch(() => undefined))?.header;
  if (header) return header;
  if (bucket === undefined) throw noManifest();
  return { bucket, prefix, endpointUrl, region };
}
