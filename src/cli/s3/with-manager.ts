import { toFailure, type Failure } from '../../clone/session/events.js';
import type { TransferManagerOptions } from '../../manager/options.js';
import type { TransferManager } from '../../manager/transfer-manager.js';
import { S3lfsError } from '../../support/errors.js';
import type { Cli } from '../cli.js';
import type { Reporter } from '../reporter.js';
import type { CommonFlags } from '../run-command.js';
import { transferOptions } from './transfer-options.js';

export interface Tools {
  manager: TransferManager;
  reporter: Reporter;
  signal?: AbortSignal;
}

export type Outcome = Parameters<Reporter['finish']>;

/** Runs a bucket command with the settings of the current repository, if there is one. */
export function withManager(
  cli: Cli,
  flags: CommonFlags,
  command: (tools: Tools) => Promise<Outcome>,
  overrides: TransferManagerOptions = {},
): Promise<void> {
  return cli.runAnywhere(flags, async (options, reporter) => {
    const { TransferManager } = await import('../../manager/transfer-manager.js');
    const manager = new TransferManager({
      ...(await transferOptions('.', options)),
      onThrottled: (message) => reporter.event({ type: 'warning', message }),
      ...overrides,
    });
    const outcome = await command({ manager, reporter, signal: options.signal }).finally(() =>
      manager.close(),
    );
    reporter.event({ type: 'metrics', metrics: manager.metrics() });
    reporter.finish(...outcome);
  });
}

/** Reports the reason alone, so that objects that failed alike are listed together. */
export function failureOf(url: string, error: unknown): Failure {
  const isWrapper = error instanceof S3lfsError && error.code.endsWith('-failed');
  return toFailure(url, isWrapper ? error.cause : error);
}
