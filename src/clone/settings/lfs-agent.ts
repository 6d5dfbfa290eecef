import type { Git } from '../../git/git.js';
import { shellQuote } from '../../git/shell.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { storeKeys } from './lfs-store.js';
import { loadSettings } from './load-settings.js';
import type { Settings } from './settings.js';

/** The git config that makes Git LFS use the agent. Git LFS reads none of it from a committed file. */
export async function agentSettings(
  { git, settings = {} }: { git: Git; settings?: Settings },
  node: string,
  cli: string,
): Promise<Record<string, string>> {
  const { header } = await readManifest(git, []);
  return {
    ...storeKeys(
      header,
      loadSettings(git, header, settings, () => undefined),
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
