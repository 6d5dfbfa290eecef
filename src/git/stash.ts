import { idsOf } from '../support/collections.js';
import type { Git } from './git.js';
import { IN_CHARGE } from './hooks/intent.js';
import { listReflog } from './whole-history.js';

/** The commit of each stash, `stash@{0}` first. */
export async function listStash(git: Git): Promise<string[]> {
  return idsOf(await listReflog(git, 'refs/stash'));
}

/** Drops the stash that is `commit`. Git drops by place, and every work tree of the clone can shift the places. */
export async function dropStash(git: Git, commit: string): Promise<void> {
  for (let place; (place = (await listStash(git)).indexOf(commit)) >= 0;) {
    const said = await git.run(['stash', 'drop', `stash@{${place}}`], { env: { [IN_CHARGE]: git.root } });
    const dropped = /\b[0-9a-f]{40,}\b/.exec(said)?.[0] ?? commit;
    if (dropped === commit) return;
    const subject = await git.run(['log', '-1', '--no-show-signature', '--format=%s', dropped, '--']);
    await git.run(['stash', 'store', `--message=${subject.trim()}`, dropped]);
  }
}
