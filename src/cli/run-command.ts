import type { RepositoryOptions } from '../clone/session/context.js';
import type { Settings } from '../clone/settings/settings.js';
import { findOldGit } from '../git/version.js';
import { hasCode, toError } from '../support/errors.js';
import { keepHeapSmall } from './heap-limit.js';
import { type OutputFlags, Reporter } from './reporter.js';

export const EXIT = { done: 0, failed: 1, badInput: 2, stopGit: 3, interrupted: 130 };

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** The settings that have a flag of the same name. */
const SETTING_FLAGS = [
  'endpointUrl',
  'region',
  'profile',
  'workers',
  'maxBandwidth',
  'useAcceleration',
  'allowPurged',
] as const;

export interface CommonFlags extends OutputFlags, Pick<Settings, (typeof SETTING_FLAGS)[number]> {
  signRequest?: boolean;
}

export type Action = (options: RepositoryOptions, reporter: Reporter) => Promise<void>;

/** Runs a command with Ctrl-C and errors taken care of, and gives its exit code. */
export async function runCommand(flags: CommonFlags, action: Action): Promise<number> {
  const settings: Settings = Object.fromEntries(SETTING_FLAGS.map((name) => [name, flags[name]]));
  if (flags.signRequest === false) settings.noSignRequest = true;
  keepHeapSmall();
  const reporter = new Reporter(flags);
  const controller = new AbortController();
  const interrupt = () => {
    // Every step is safe to kill, so a second Ctrl-C need not wait.
    if (controller.signal.aborted) process.exit(EXIT.interrupted);
    controller.abort();
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  // Without a listener, the lock library turns a write past the file size limit into a silent kill.
  process.on('SIGXFSZ', () => undefined);
  try {
    await action(
      { settings, signal: controller.signal, onEvent: (event) => reporter.event(event) },
      reporter,
    );
    return reporter.failed ? EXIT.failed : EXIT.done;
  } catch (cause) {
    const error = toError(cause);
    reporter.error(error);
    const oldGit = hasCode(error, 'git') ? await findOldGit() : undefined;
    if (oldGit) reporter.event({ type: 'warning', message: oldGit.message, hint: oldGit.hint });
    if (controller.signal.aborted) return EXIT.interrupted;
    return hasCode(error, 'usage', 'no-repository', 'no-manifest', 'bad-manifest', 'bad-config')
      ? EXIT.badInput
      : EXIT.failed;
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}
