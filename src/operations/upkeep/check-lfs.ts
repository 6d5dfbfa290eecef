import type { Context } from '../../clone/session/session.js';
import { lfsHeader, refusalOf } from '../../clone/settings/lfs-store.js';
import { loadSettings } from '../../clone/settings/load-settings.js';
import { runsGitLfs } from '../../git/hooks/hook-files.js';
import { ownPlace } from '../../git/launcher.js';
import { SERVER_URL } from '../../git/lfs/server-url.js';
import { PORT_KEY } from '../../git/lfs/user-config.js';
import { shellQuote } from '../../git/shell.js';
import type { Finding } from './probe-bucket.js';

/** Whether Git LFS, in this clone and for this user, goes through s3lfs. */
export async function checkLfs({ git }: Context): Promise<Finding[]> {
  const check = 'Git LFS';
  const problem = (message: string, fix = 'run `s3lfs lfs install`'): Finding => ({
    check,
    status: 'problem',
    message,
    fix,
  });
  const report = await git.run(['lfs', 'env']).catch(() => undefined);
  if (report === undefined) return [problem('not installed', 'install it, and run `s3lfs lfs install`')];

  const findings: Finding[] = [];
  const origin = `http://127.0.0.1:${git.config.get(PORT_KEY)?.at(-1) ?? ''}`;
  const endpoint = /^Endpoint=(\S+)/m.exec(report)?.[1];
  const helper = git.config.get(`credential.${origin}.helper`)?.at(-1);
  if (endpoint !== `${origin}/lfs` || !helper)
    findings.push(
      problem(endpoint === SERVER_URL ? 'this user is not set up' : 'it does not go through s3lfs'),
    );
  else if (!helper.includes(shellQuote(ownPlace()[1])))
    findings.push({ ...problem('it looks for s3lfs in another place first'), status: 'warning' });
  if (!git.config.has('filter.lfs.clean')) findings.push(problem('its filters are not set up'));
  if (!(await runsGitLfs(git)))
    findings.push(problem('the pre-push hook does not run it, so a push uploads nothing'));
  const header = await lfsHeader(git);
  const refusal = refusalOf(
    git,
    header,
    loadSettings(git, header, {}, () => undefined),
  );
  if (refusal) findings.push(problem(refusal.message, refusal.hint));
  return findings.length > 0 ? findings : [{ check, status: 'ok', message: 'goes through s3lfs' }];
}
