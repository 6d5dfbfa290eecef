import { unicodeEscape } from '../support/text.js';
import { formatBytes } from '../support/units.js';
import type { TransferListener } from './options.js';

const STEPS = 10;

/** A listener that gives `log` a line for each call's start and end, and for each tenth of its progress. */
export function loggingListener(log: (line: string) => void): TransferListener {
  const steps = new Map<string, number>();
  return (event) => {
    const { id, type, operation, request, progress } = event;
    const say = (text: string) =>
      log(
        `${operation} ${request.key ?? request.prefix ?? request.bucket ?? ''}: ${text}`.replace(
          /\p{Cc}/gu,
          unicodeEscape,
        ),
      );
    if (type === 'progressed') {
      const step = Math.floor((progress.ratio ?? 0) * STEPS);
      if (step > (steps.get(id) ?? 0)) say(`${(100 * step) / STEPS}% of ${formatBytes(progress.total)}`);
      steps.set(id, step);
    } else if (type !== 'initiated') {
      steps.delete(id);
      say('error' in event ? `${type}: ${event.error.message}` : type);
    }
  };
}
