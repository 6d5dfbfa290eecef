import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, S3lfsError } from '../support/errors.js';
import { count } from '../support/units.js';

export const DEFAULT_RETRIES = 3;
const FIRST_DELAY_MS = 500;
const MAX_DELAY_MS = 30_000;

/** Doubles with each retry, up to the cap. The random half keeps parallel requests from returning together. */
export function backoffMs(retry: number): number {
  return Math.min(MAX_DELAY_MS, FIRST_DELAY_MS * 2 ** retry) * (0.5 + Math.random() / 2);
}

/** Calls `attempt` again after each transient failure, so it must be safe to repeat. */
export async function withRetries<T>(
  attempt: () => Promise<T>,
  options: { retries: number; signal: AbortSignal; onRetry: (error: S3lfsError) => void },
): Promise<T> {
  for (let retry = 0; ; retry++) {
    try {
      return await attempt();
    } catch (error) {
      if (!hasCode(error, 'transient', 'unreachable')) throw error;
      if (retry >= options.retries) {
        throw new S3lfsError(error.code, `${error.message}; gave up after ${count(retry + 1, 'attempt')}`, {
          hint: error.hint ?? 'run the command again: what was already transferred is kept',
          response: error.response,
          cause: error,
        });
      }
      options.onRetry(error);
      await sleep(backoffMs(retry), undefined, { signal: options.signal }).catch(() => undefined);
      options.signal.throwIfAborted();
    }
  }
}

/** Whether the store asks for fewer requests. */
export function isThrottling({ response }: S3lfsError): boolean {
  return response?.status === 429 || /^(SlowDown|RequestRateLimitExceeded)$/.test(response?.name ?? '');
}
