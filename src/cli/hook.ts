import { HOOKS } from '../git/hook-names.js';
import { afterChange } from '../hooks/after-change.js';
import type { HookCall } from '../hooks/idle.js';
import { preCommit } from '../hooks/pre-commit.js';
import { prePush } from '../hooks/pre-push.js';
import { openContext, type Context } from '../clone/session/session.js';
import { S3lfsError } from '../support/errors.js';
import { count, formatBytes } from '../support/units.js';
import { EXIT, runCommand } from './run-command.js';
import type { Reporter } from './reporter.js';
import { describeSync, describeTransfer, summarise } from './summary.js';

/** Runs a hook that has work to do. It never fails, except to stop a push. */
export async function runHook(call: HookCall): Promise<number> {
  const outcome = { stop: false };
  const code = await runCommand({ inHook: true }, async (options, reporter) => {
    const context = await openContext('.', options);
    outcome.stop = await work(context, call, reporter);
  });
  return outcome.stop || (code === EXIT.interrupted && call.name === 'pre-push') ? EXIT.stopPush : EXIT.done;
}

/** True stops the push. */
async function work(context: Context, call: HookCall, reporter: Reporter): Promise<boolean> {
  if (!HOOKS.some((name) => name === call.name)) {
    throw new S3lfsError('usage', `there is no hook "${call.name}"`, {
      hint: `use one of ${HOOKS.join(', ')}`,
    });
  }
  if (call.name === 'pre-push') {
    const result = await prePush(context, { input: call.input, remote: call.args[0] });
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
      const hint =
        'fix that and push again; `git push --no-verify` pushes anyway, and `s3lfs push` uploads later';
      const message = `the push was stopped, because its commits name ${count(failures.length, 'version')} that the bucket lacks`;
      reporter.complain('error', { message, hint });
    }
    return stop !== undefined;
  }
  if (call.name === 'pre-commit') {
    const result = await preCommit(context);
    const recorded = result?.tracked.length;
    const summary = recorded
      ? `Recorded ${count(recorded, 'edited file')} (${formatBytes(result.bytes)}), to upload at the next push`
      : undefined;
    reporter.finish(result ?? {}, { summary });
  } else {
    const result = await afterChange(context, call);
    const changed = result && result.restored.length + result.removed.length > 0;
    reporter.finish(result ?? {}, { summary: changed ? describeSync(result) : undefined });
    if (result?.failures.length) reporter.complain('note', { message: 'run `s3lfs sync` to try again' });
  }
  return false;
}
