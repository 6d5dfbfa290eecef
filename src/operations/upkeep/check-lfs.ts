import type { Context } from '../../clone/session/context.js';
import { lfsHeader, refusalOf } from '../../clone/settings/lfs-store.js';
import { loadSettings } from '../../clone/settings/load-settings.js';
import { runForUser } from '../../git/attached.js';
import { Git } from '../../git/git.js';
import { missingHooks, runsGitLfs } from '../../git/hooks/hook-files.js';
import { ownPlace } from '../../git/launcher.js';
import { SERVER_URL } from '../../git/lfs/server-url.js';
import { originsOf, PORT_KEY } from '../../git/lfs/user-config.js';
import { isWrapped } from '../../git/lfs/wrapper.js';
import { shellQuote } from '../../git/shell.js';
import { remotesOf } from '../../git/whole-history.js';
import { toError } from '../../support/errors.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';
import type { Finding } from './probe-bucket.js';

/** Whether Git LFS, in this clone and for this user, goes through s3lfs. */
export async function checkLfs({ git }: Context): Promise<Finding[]> {
  const check = 'Git LFS';
  const findings: Finding[] = [];
  const add = (message: string, fix = 'run `s3lfs lfs install`', status: Finding['status'] = 'problem') =>
    findings.push({ check, status, message, fix });
  const report = await git.run(['lfs', 'env']).catch(() => undefined);
  if (report === undefined) {
    add('not installed', 'install it, and run `s3lfs lfs install`');
    return findings;
  }
  const origins = originsOf(git.value(PORT_KEY) ?? '');
  const endpoint = /^Endpoint=(\S+)/m.exec(report)?.[1];
  const origin = origins.find((each) => endpoint === `${each}/lfs`);
  const helper = origin && git.value(`credential.${origin}.helper`);
  if (!helper) add(endpoint === SERVER_URL ? 'this user is not set up' : 'it does not go through s3lfs');
  else if (!helper.includes(shellQuote(ownPlace()[1])))
    add('it looks for s3lfs in another place first', undefined, 'warning');
  if (!git.config.has('filter.lfs.clean')) add('its filters are not set up');
  if (!(await runsGitLfs(git))) add('the pre-push hook does not run it, so a push uploads nothing');
  else if ((await missingHooks(git)).includes('pre-push'))
    add('the pre-push hook does not run s3lfs, so nothing checks that a push can be cloned');

  const header = await lfsHeader(git);
  const refusal = refusalOf(git, header, loadSettings(git, header));
  if (refusal) add(refusal.message, refusal.hint);
  const failure = helper && !refusal ? await tryRequest(git) : undefined;
  if (failure !== undefined)
    add(
      `a request through it failed: ${failure}`,
      "run `s3lfs lfs install`, and take any empty `credential.helper` out of this clone's git config",
    );
  if (helper && remotesOf(git).length > 0 && !isWrapped(git)) {
    const message =
      "its filter does not go through s3lfs, so GitHub Desktop and JetBrains' IDEs cannot download";
    const fix =
      "run `s3lfs lfs install` with git 2.36 or later, and take any `filter.lfs.process` out of this clone's git config";
    add(message, fix, 'warning');
  }
  return findings.length > 0 ? findings : [{ check, status: 'ok', message: 'goes through s3lfs' }];
}

/** Has Git LFS itself ask s3lfs for the lock of one file, and gives why that failed, if it did. */
async function tryRequest({ root }: Git): Promise<string | undefined> {
  const env = { GIT_TERMINAL_PROMPT: '0', GIT_ASKPASS: '', SSH_ASKPASS: '' };
  const failure = await runForUser(['lfs', 'locks', `--path=${MANIFEST_FILE}`], { cwd: root, env }).then(
    () => undefined,
    toError,
  );
  const said = failure && `${failure.message} ${failure.hint ?? ''}`.trim();
  // An error in s3lfs's words has come through, and the checks of the bucket give its cause.
  return said?.includes('s3lfs: ') && !said.includes('s3lfs: error') ? undefined : said;
}
