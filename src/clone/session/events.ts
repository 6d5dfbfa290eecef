import type { Metrics } from '../../engine/metrics.js';
import { type ErrorCode, toError } from '../../support/errors.js';

export type Phase = 'hash' | 'upload' | 'download';

/** What an operation reports while it runs. Paths are from the root of the work tree. */
export type RepositoryEvent =
  | { type: 'progress'; phase: Phase; doneBytes: number; totalBytes: number }
  | {
      type: 'warning' | 'note';
      message: string;
      paths?: string[];
      /** Where each of `paths` was, if it has moved. */
      origins?: (string | undefined)[];
      hint?: string;
    }
  | { type: 'retry'; message: string }
  | { type: 'metrics'; metrics: Metrics };

export interface Listener {
  onEvent?: (event: RepositoryEvent) => void;
}

/** With `paths`, it says nothing unless there are any. */
export function emitWarning(to: Listener, message: string, hint?: string, paths?: string[]): void {
  if (paths?.length !== 0) to.onEvent?.({ type: 'warning', message, ...(paths && { paths }), hint });
}

export function emitNote(to: Listener, message: string, hint?: string): void {
  to.onEvent?.({ type: 'note', message, hint });
}

/** A path that an operation could not deal with. The other paths were finished. */
export interface Failure {
  path: string;
  /** Which version, where an operation deals with several. */
  sha256?: string;
  code: ErrorCode;
  message: string;
  hint?: string;
}

export function toFailure(path: string, cause: unknown): Failure {
  const { code, message, hint } = toError(cause);
  return { path, code, message, hint };
}

export interface Transferred {
  /** The size of the assets that the operation changed. */
  bytes: number;
  /** How much of that needed no transfer. */
  reusedBytes: number;
  /** What crossed the network, after compression and with recipes. */
  transferredBytes: number;
  failures: Failure[];
}

export function nothingTransferred(): Transferred {
  return { bytes: 0, reusedBytes: 0, transferredBytes: 0, failures: [] };
}
