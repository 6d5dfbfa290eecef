import { existsSync } from 'node:fs';
import { Git } from '../../git/git.js';
import { launcher, ownFolders, ownPlace } from '../../git/launcher.js';
import { AGENT_KEY, agentCommand } from './lfs-agent.js';

export const PLACE_KEY = 's3lfs-install.place';
const DRIVER_KEY = 'merge.s3lfs.driver';

/** Names the status by which the driver tells a conflict from a crash, which Node too reports with 1. */
export const CONFLICT_STATUS = 'S3LFS_CONFLICT_STATUS';

/** A driver that fails would leave our side alone in the file, as if that were the merge, so git's own stands in. */
function driverCommand(): string {
  const run = launcher('merge-driver %O %A %B %P', 'exit 127', (text) => text.replaceAll('%', '%%'));
  return `(export ${CONFLICT_STATUS}=3; ${run}); case $? in 0) ;; 3) exit 1 ;; *) git merge-file %A %O %B ;; esac`;
}

/** Notes in the clone's config where s3lfs is, for the hooks, the merge driver and any Git LFS agent. */
export async function notePlace(git: Git): Promise<void> {
  await git.configure({
    's3lfs-install.folders': ownFolders(),
    [DRIVER_KEY]: driverCommand(),
    ...(git.config.has(AGENT_KEY) && agentCommand()),
    [PLACE_KEY]: ownPlace().join('|'),
  });
}

export function notedPlace({ config }: Git): string[] {
  return config.get(PLACE_KEY)?.at(-1)?.split('|') ?? [];
}

/** Notes the new place after a move, so that a GUI finds it too, and replaces an earlier release's driver. */
export async function renewPlace(git: Git): Promise<void> {
  const driver = git.value(DRIVER_KEY) ?? '';
  const isEarlier = driver.includes('git merge-file') && !driver.includes(CONFLICT_STATUS);
  if (isEarlier || !notedPlace(git).every((file) => existsSync(file))) await notePlace(git);
}
