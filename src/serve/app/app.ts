import { IS_LOCKING } from '../../clone/locks/release.js';
import { openContext, type RepositoryOptions } from '../../clone/session/context.js';
import { teamBranchOf } from '../../git/team-branch.js';
import { fetchUnattended, NO_PROMPTS } from '../../git/unattended.js';
import { ignoring, inOneLine, S3lfsError } from '../../support/errors.js';
import type { Api, Problem } from '../browse/answers.js';
import type { Answers } from '../browse/api.js';
import { Poll } from '../browse/poll.js';
import { browse, type Actor, type BrowseOptions } from '../browse/server.js';
import { EAGER_MS, type Site } from '../browse/site.js';
import { readBody } from '../http.js';
import { ACTIONS, type ActionName } from './actions.js';
import type { AppApi } from './answers.js';
import { Keeper } from './keeper.js';
import { Tasks } from './tasks.js';
import { describeCause } from './words.js';
import { describeWork } from './work.js';

const FETCH_EVERY_MS = 60_000;
/** A new edit is a reason to look at the team's work, but a program may save every second. */
const AFTER_EDIT_MS = 3000;

/** Serves the page with the right to act, and keeps every save, until the signal fires. */
export function app(options: RepositoryOptions, browseOptions: BrowseOptions): Promise<void> {
  // Nobody is looking at the terminal.
  Object.assign(process.env, NO_PROMPTS);
  return browse(options, browseOptions, createActor);
}

function createActor(site: Site): Actor {
  const { context, live, lockCheck } = site;
  const keeper = new Keeper();
  let fetching = new AbortController();
  const remoteCheck = new Poll(async () => {
    const { git } = await openContext(context.git.root, {});
    const { remote } = await teamBranchOf(git);
    // A credential manager must not open a window that nobody has asked for.
    const env = { GCM_INTERACTIVE: 'never', [IS_LOCKING]: '1' };
    if (remote !== undefined && !tasks.isRunning)
      await fetchUnattended(git, remote, { signal: fetching.signal, env }).catch(ignoring('interrupted'));
  });
  const tasks = new Tasks(context, async () => {
    await live.look({ isFresh: true });
    live.touch();
  });
  /** Two fetches at once can fail each other. */
  async function stopFetching() {
    fetching.abort();
    fetching = new AbortController();
    await remoteCheck.askIfOlder(Infinity);
  }

  live.onLook = async (look) => {
    const saved = await keeper.keep(look);
    if (!saved) live.touch();
    else if (saved.length > 0)
      for (const check of [lockCheck, remoteCheck]) void check.askIfOlder(AFTER_EDIT_MS);
  };
  live.follow();

  const answers: Answers<AppApi & Pick<Api, 'pulse'>> = {
    work: () => describeWork(site),
    pulse({ eager }) {
      const pulse = site.pulse(eager !== '');
      if (!tasks.isRunning) void remoteCheck.askIfOlder(eager === '' ? FETCH_EVERY_MS : EAGER_MS);
      const problems = [...pulse.problems, remoteProblem(remoteCheck) ?? [], keeper.problem ?? []].flat();
      return { ...pulse, version: `${pulse.version} ${keeper.rounds}`, problems, task: tasks.last };
    },
  };
  return {
    answers,
    async act(name, request) {
      const given = await readBody(request);
      if (name === 'cancel') void tasks.cancel();
      else if (name === 'dismiss') tasks.dismiss();
      else if (!Object.hasOwn(ACTIONS, name)) throw new S3lfsError('not-found', 'there is no such action');
      else return { task: (await stopFetching(), tasks.start(name as ActionName, given)) };
      return {};
    },
    close: async () => {
      await Promise.all([stopFetching(), tasks.cancel()]);
    },
  };
}

function remoteProblem({ error }: Poll): Problem | undefined {
  if (!error) return undefined;
  const advice =
    "You can go on working. Your team's newest work is not shown, and yours cannot be sent for now.";
  return { title: describeCause(error)[0], advice, details: inOneLine(error) };
}
