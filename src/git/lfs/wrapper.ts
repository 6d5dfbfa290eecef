import { dirname, join, resolve, sep } from 'node:path';
import { remove, writeAtomically } from '../../support/files.js';
import { Git } from '../git.js';
import { readScript } from '../hooks/hook-files.js';
import { launcher } from '../launcher.js';
import { shellQuote } from '../shell.js';
import { runOutsideClone, userConfig, userFolder } from '../user-config.js';

// GitHub Desktop and JetBrains' IDEs clear git's credential helpers on each command line, which beats every file. So
// Git LFS's filter and pre-push hook run through a script that names the helper again, after that.

const SCRIPT = 'git-lfs.sh';
const FILTER_KEY = 'filter.lfs.process';
const SCRIPT_KEY = 's3lfs-lfs.script';

/**
 * This condition holds in every clone, and not for `git config --global`, which sees no remote. So `git lfs install` still finds
 * the filter that it expects there. Git before 2.36 passes over it.
 */
const INCLUDE_KEY = 'includeIf.hasconfig:remote.*.url:**.path';
const INCLUDED = 'git-lfs.gitconfig';

function fileOf(name: string): string {
  return join(userFolder(), name).split(sep).join('/');
}

/** `helpers` are the settings that name the helper, each as KEY=VALUE. */
export async function installWrapper(helpers: string[], isProxied: boolean): Promise<void> {
  const [script, included] = [fileOf(SCRIPT), fileOf(INCLUDED)];
  const definitions = [
    `s3lfs_mend() { ${launcher('lfs-mend', ':')}; }`,
    `s3lfs_helpers=${shellQuote(helpers.map(shellQuote).join(' '))}`,
    `s3lfs_is_proxied=${isProxied ? 'yes' : ''}`,
  ];
  writeAtomically(script, `${definitions.join('\n')}\n${readScript('git-lfs')}`);
  await userConfig(SCRIPT_KEY, script);
  await runOutsideClone(['config', '--file', included, FILTER_KEY, `sh ${shellQuote(script)}`]);
  await removeInclude();
  if (!(await includesRemotes())) await userConfig('--add', INCLUDE_KEY, included);
}

export async function removeWrapper(): Promise<void> {
  await removeInclude();
  for (const name of [SCRIPT, INCLUDED]) remove(fileOf(name));
}

async function removeInclude(): Promise<void> {
  await userConfig('--unset-all', INCLUDE_KEY, `/s3lfs/${INCLUDED}$`).catch(() => undefined);
}

/** Git refuses to run at all if such a condition stands beside a conditional include that names a remote. */
async function includesRemotes(): Promise<boolean> {
  const options = ['--includes', '--type=path', '--show-origin', '-z', '--get-regexp'];
  const listing = await userConfig(...options, '^includeif\\..*\\.path$').catch(() => '');
  for (const [, origin = '', path = ''] of listing.matchAll(/file:([^\0]*)\0[^\n]*\n([^\0]*)\0/g)) {
    const file = resolve(dirname(origin), path);
    const args = ['config', '--file', file, '--includes', '--get-regexp', '^remote\\..*\\.url$'];
    if (await runOutsideClone(args).catch(() => '')) return true;
  }
  return false;
}

/** Whether Git LFS's filter runs through the script in this clone. */
export function isWrapped({ config }: Git): boolean {
  return config.get(FILTER_KEY)?.at(-1)?.includes(SCRIPT) === true;
}

/** A clone's own filter would beat the script. Where it only repeats the user's, as after `lfs init`, it can go. */
export async function dropRepeatedFilter(git: Git): Promise<void> {
  const [users, wrapped, own] = git.config.get(FILTER_KEY)?.slice(-3) ?? [];
  if (wrapped?.includes(SCRIPT) && own === users)
    await git.run(['config', '--local', '--unset-all', FILTER_KEY], { allow: [5] });
}
