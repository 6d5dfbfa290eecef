import type { Git } from '../../git/git.js';
import { launcher, sayNotFound } from '../../git/launcher.js';
import { usesLfsServer } from '../../git/lfs/server-url.js';
import { shellQuote } from '../../git/shell.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { storeKeys } from './lfs-store.js';
import { loadSettings } from './load-settings.js';
import type { Settings } from './settings.js';

/** The git config that makes Git LFS use the agent. Git LFS reads none of it from a committed file. */
export async function agentSettings({
  git,
  settings = {},
}: {
  git: Git;
  settings?: Settings;
}): Promise<Record<string, string>> {
  const { header } = await readManifest(git, []);
  return {
    ...storeKeys(header, loadSettings(git, header, settings)),
    ...agentCommand(),
    'lfs.standalonetransferagent': 's3lfs',
    // Otherwise each push asks the LFS server, which may be gone, about locks.
    'lfs.locksverify': 'false',
  };
}

export const AGENT_KEY = 'lfs.customtransfer.s3lfs.path';

export function agentCommand(): Record<string, string> {
  const line = launcher('lfs-agent', `${sayNotFound('s3lfs install')}; exit 1`);
  return { [AGENT_KEY]: 'sh', 'lfs.customtransfer.s3lfs.args': `-c ${shellQuote(line)}` };
}

export async function removeAgentSettings(git: Git): Promise<void> {
  if (!git.config.has(AGENT_KEY)) return;
  await git.run(['config', '--local', '--remove-section', 'lfs.customtransfer.s3lfs'], { allow: [128] });
  await git.run(['config', '--local', '--unset', 'lfs.standalonetransferagent', '^s3lfs$'], { allow: [5] });
  await git.run(['config', '--local', '--unset', 'lfs.locksverify', '^false$'], { allow: [5] });
}

/** Whether the bucket has Git LFS's objects, through the agent or the server. */
export async function keepsLfsFiles(git: Git): Promise<boolean> {
  return git.config.has(AGENT_KEY) || usesLfsServer(git);
}
