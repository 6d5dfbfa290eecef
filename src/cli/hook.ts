import { whileStaging } from '../clone/entries/staging.js';
import { leaveOutOfPull } from '../clone/lfs/stay-light.js';
import { refreshLocks } from '../clone/locks/after-pull.js';
import { finishReleases } from '../clone/locks/release.js';
import { openContext, type Context } from '../clone/session/context.js';
import { warnOfDisplacedHooks } from '../clone/session/hook-check.js';
import { renewPlace } from '../clone/settings/own-place.js';
import { renewHooks } from '../git/hooks/hook-files.js';
import { HOOKS } from '../git/hooks/hook-names.js';
import { afterChange } from '../hooks/after-change.js';
import { beforeOverwrite } from '../hooks/before-overwrite.js';
import type { HookCall } from '../hooks/call.js';
import { isBeforeOverwrite, isLightPull, isPullWithLocks } from '../hooks/idle.js';
import { preCommit } from '../hooks/pre-commit.js';
import { isStrict, prePush } from '../hooks/pre-push.js';
import { misuse, toError } from '../support/errors.js';
import { count, formatBytes } from '../support/units.js';
import type { Reporter } from './reporter.js';
import { EXIT, runCommand } from './run-command.js';
import { describeSync, describeTransfer, listSynced, summarise } from './summary.js';

const PUSH_ANYWAY = '`git push --no-verify` pushes anyway, and `s3lfs push` uploads later';

/** Runs a hook that has work to do. It never fails, except to stop git. A push is stopped unless it is known to be safe. */
export async function runHook(call: HookCall): Promise<number> {
  const isPush = call.name === 'pre-push';
  const outcome = { stop: isPush };
  await runCommand({ inHook: true }, async (options, reporter) => {
    let context: Context | undefined;
    try {
      context = await openContext('.', options, isPush);
      reporter.showPathsFrom(context.git.root);
      await renewHooks(context.git).catch(() => undefined);
      await renewPlace(context.git).catch(() => undefined);
      outcome.stop = await work(context, call, reporter);
    } catch (error) {
      if (!isPush) throw error;
      reporter.error(toError(error));
      outcome.stop = !context || options.signal?.aborted === true || isStrict(context);
      const message = 'the push was stopped, because s3lfs could not check that the bucket has its content';
      if (outcome.stop)
        reporter.complain('error', { message, hint: `mend that and push again; ${PUSH_ANYWAY}` });
    }
  });
  return outcome.stop ? EXIT.stopGit : EXIT.done;
}

/** True stops git. */
async function work(context: Context, call: HookCall, reporter: Reporter): Promise<boolean> {
  if (!HOOKS.some((name) => name === call.name)) {
    throw misuse(`there is no hook "${call.name}"`, `use one of ${HOOKS.join(', ')}`);
  }
  if (call.name === 'pre-push') {
    const result = await prePush(context, call);
    const { uploaded, failures, stop } = result;
    const summary =
      uploaded.length > 0
        ? summarise(`Pushed ${describeTransfer(uploaded.length, 'uploaded', result)}`, {})
        : undefined;
    reporter.finish(result, { summary });
    if (stop === 'locked') {
      const message = 'the push was stopped, because its commits change files that someone else has locked';
      reporter.complain('error', { message, hint: '`git push --no-verify` pushes anyway' });
    } else if (stop) {
      const hint = `mend that and push again; ${PUSH_ANYWAY}`;
      const message = `the push was stopped, because its commits name ${count(failures.length, 'version')} that the bucket is not known to hold`;
      reporter.complain('error', { message, hint });
    }
    return stop !== undefined;
  }
  if (call.args[0] === 'pushed') {
    await warnOfDisplacedHooks(context);
    await finishReleases(context);
    return false;
  }
  if (isBeforeOverwrite(call)) {
    if (isPullWithLocks(context.git, call))
      await refreshLocks(context).catch((error: unknown) => reporter.error(toError(error)));
    if (isLightPull(context.git, call)) await leaveOutOfPull(context.git);
    const paths = await beforeOverwrite(context, call);
    const message =
      'git would overwrite your edits to these assets with files of its own, so nothing was changed';
    const hint = 'move them elsewhere for now, or discard them with `s3lfs checkout --force PATH`';
    if (paths.length > 0) reporter.complain('error', { message, paths, hint });
    return paths.length > 0;
  }
  if (call.name === 'pre-commit') {
    const result = await whileStaging(context, () => preCommit(context));
    const recorded = result?.tracked.length;
    const summary = recorded
      ? `Took ${count(recorded, 'changed file')} (${formatBytes(result.bytes)}), to upload at the next push`
      : undefined;
    reporter.finish(result ?? {}, { summary });
  } else {
    const result = await afterChange(context, call);
    const changed = result && result.restored.length + result.removed.length > 0;
    reporter.finish(
      result ?? {},
      changed
        ? { summary: describeSync(result), lines: reporter.firstFew(listSynced(reporter, result)) }
        : {},
    );
    if (result?.failures.some(({ code }) => code !== 'not-found'))
      reporter.complain('note', { message: 'run `s3lfs sync` to try again' });
  }
  return false;
}
