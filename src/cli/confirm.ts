import { createInterface } from 'node:readline';
import { misuse } from '../support/errors.js';

/** Asks whether to go ahead with a plan that has been shown. With no terminal, that is an error. */
export async function askToGoAhead(flags: { json?: boolean }): Promise<boolean> {
  if (!process.stdin.isTTY || flags.json) {
    throw misuse(
      'nothing was deleted, because there is no terminal to ask on',
      'add --force to go ahead, or --dry-run to only see the plan',
    );
  }
  // Without `terminal`, the terminal itself edits the line, and Ctrl-C stays a signal.
  const lines = createInterface({ input: process.stdin, terminal: false });
  process.once('SIGINT', () => lines.close());
  process.stderr.write('Go ahead? [y/N] ');
  const answer = await lines[Symbol.asyncIterator]().next();
  lines.close();
  return !answer.done && /^y(es)?$/i.test(answer.value.trim());
}
