import { hasCode, S3lfsError } from '../support/errors.js';
import { count, formatDuration } from '../support/units.js';

export const DEFAULT_RETRIES = 3;
/** S3 takes minutes to make room for a new load. */
const PATIENCE_MS = 5 * 60_000;
/** A throttled request waits no longer than after this many retries, so that it soon notices the end. */
const MAX_THROTTLED_STEP = 4;
const FIRST_DELAY_MS = 500;
const MAX_DELAY_MS = 30_000;

/** Doubles with each retry, up to the cap. The random half keeps parallel requests from returning together. */
export function backoffMs(retry: number): number {
  return Math.min(MAX_DELAY_MS, FIRST_DELAY_MS * 2 ** retry) * (0.5 + Math.random() / 2);
}

export interface RetryOptions {
  /** For each request, whatever its failure. Without it, throttling is ridden out, and does not count. */
  retries?: number;
  /** Hears, once for each spell, that throttling has outlasted the usual retries. */
  onThrottled?: (message: string) => void;
}

/** Repeats the requests of one operation, which share what the store has said of its load. */
export class Retrier {
  /** Since the last request that the store took. */
  private spell?: { since: number; isTold: boolean };
  private notBefore = 0;

  constructor(private readonly options: RetryOptions) {}

  /** Calls `attempt` again after each transient failure, so it must be safe to repeat. */
  async run<T>(
    attempt: () => Promise<T>,
    signal: AbortSignal,
    onRetry?: (error: S3lfsError) => void,
  ): Promise<T> {
    const { retries } = this.options;
    for (let retry = 0, counted = 0; ; retry++) {
      while (this.notBefore > performance.now()) await pause(this.notBefore - performance.now(), signal);
      try {
        const result = await attempt();
        this.spell = undefined;
        return result;
      } catch (error) {
        if (!hasCode(error, 'transient', 'unreachable')) throw error;
        const askedMs = error.response?.retryAfterMs ?? 0;
        if (askedMs > PATIENCE_MS)
          throw gaveUp(error, `it asks to wait for ${formatDuration(60 * Math.ceil(askedMs / 60_000))}`);
        const isFree = retries === undefined && isThrottling(error) && this.hasPatience(error, retry);
        if (!isFree && counted++ >= (retries ?? DEFAULT_RETRIES))
          throw gaveUp(error, `gave up after ${count(retry + 1, 'attempt')}`);
        onRetry?.(error);
        this.notBefore = Math.max(this.notBefore, performance.now() + askedMs);
        await pause(backoffMs(isFree ? Math.min(retry, MAX_THROTTLED_STEP) : counted - 1), signal);
      }
    }
  }

  private hasPatience({ message, response }: S3lfsError, retry: number): boolean {
    const spell = (this.spell ??= { since: performance.now(), isTold: false });
    if (
      !spell.isTold &&
      (retry >= DEFAULT_RETRIES || (response?.retryAfterMs ?? 0) > FIRST_DELAY_MS * 2 ** DEFAULT_RETRIES)
    ) {
      spell.isTold = true;
      this.options.onThrottled?.(
        `${message}, which asks for fewer requests; trying for up to ${formatDuration(PATIENCE_MS / 1000)}`,
      );
    }
    return performance.now() - spell.since < PATIENCE_MS;
  }
}

/** Whether the store asks for fewer requests. */
export function isThrottling({ response }: S3lfsError): boolean {
  const { status, name = '', retryAfterMs } = response ?? {};
  return (
    status === 429 ||
    status === 503 ||
    retryAfterMs !== undefined ||
    /^(SlowDown|RequestRateLimitExceeded)$/.test(name)
  );
}

function gaveUp(error: S3lfsError, why: string): S3lfsError {
  return new S3lfsError(error.code, `${error.message}; ${why}`, {
    hint: error.hint ?? 'run the command again: what was already transferred is kept',
    response: error.response,
    cause: error,
  });
}

async function pause(ms: number, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  await new Promise<void>((resolve) => {
    const end = () => {
      clearTimeout(timer);
      signal.removeEventListener('abort', end);
      resolve();
    };
    const timer = setTimeout(end, ms);
    signal.addEventListener('abort', end);
  });
  signal.throwIfAborted();
}
