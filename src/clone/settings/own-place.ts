import { existsSync } from 'node:fs';
import { Git } from '../../git/git.js';
import { launcher, ownFolders, ownPlace } from '../../git/launcher.js';
import { AGENT_KEY, agentCommand } from './lfs-agent.js';

export const PLACE_KEY = 's3lfs-install.place';

/** Notes in the clone's config where s3lfs is, for the hooks, the merge driver and any Git LFS agent. */
export async function notePlace(git: Git): Promise<void> {
  const settings = {
    's3lfs-install.folders': ownFolders(),
    // A driver that cannot start would leave our side alone in the file, so git's own merge stands in.
    'merge.s3lfs.driver': launcher('merge-driver %O %A %B %P', 'git merge-file %A %O %B', (text) =>
      text.replaceAll('%', '%%'),
    ),
    ...(git.config.has(AGENT_KEY) && agentCommand()),
    [PLACE_KEY]: ownPlace().join('|'),
  };
  for (const [key, value] of Object.entries(settings)) await git.run(['config', '--local', key, value]);
}

export function notedPlace({ config }: Git): string[] {
  return config.get(PLACE_KEY)?.at(-1)?.split('|') ?? [];
}

/** Notes the new place after a move, so that a GUI finds it too. */
export async function renewPlace(git: Git): Promise<void> {
  if (!notedPlace(git).every((file) => existsSync(file))) await notePlace(git);
}
