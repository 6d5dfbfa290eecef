import { type ErrorData, toErrorData } from '../support/errors.js';
import { runTask, type TaskInput, type TaskName, type TaskOutput } from './tasks/index.js';

export interface Task<N extends TaskName = TaskName> {
  name: N;
  input: TaskInput<N>;
  /** The thread of our own pool to run on. */
  thread: number;
  /** Shared memory that stops being zero when the task should give up. */
  stopped: Int32Array;
}

export type Reply<N extends TaskName> = { output: TaskOutput<N> } | { error: ErrorData };

const POLL_MS = 50;

export default async function work<N extends TaskName>({ name, input, stopped }: Task<N>): Promise<Reply<N>> {
  const controller = new AbortController();
  const poll = setInterval(() => {
    if (Atomics.load(stopped, 0) !== 0) controller.abort();
  }, POLL_MS);
  try {
    return { output: await runTask(name, input, controller.signal) };
  } catch (error) {
    return { error: toErrorData(error) };
  } finally {
    clearInterval(poll);
  }
}
