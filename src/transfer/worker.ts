import { setMaxListeners } from 'node:events';
import { toErrorData, type ErrorData } from '../support/errors.js';
import { runTask, type TaskInput, type TaskName, type TaskOutput } from './tasks/index.js';

export type Reply<N extends TaskName> = { output: TaskOutput<N> } | { error: ErrorData };

// A run is cancelled by ending its threads, so tasks here get a signal that never fires.
const { signal } = new AbortController();
setMaxListeners(0, signal);

export default async function work<N extends TaskName>(task: {
  name: N;
  input: TaskInput<N>;
}): Promise<Reply<N>> {
  try {
    return { output: await runTask(task.name, task.input, signal) };
  } catch (error) {
    return { error: toErrorData(error) };
  }
}
