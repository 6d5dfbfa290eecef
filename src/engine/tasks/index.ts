import { cut } from './cut.js';
import { delta } from './delta.js';
import { md5, validate } from './digest.js';
import { gzip } from './gzip.js';
import { follow, hash } from './hash.js';
import { pack } from './pack.js';
import { connect, getRange, getToFile, put, putPart } from './requests.js';
import { unpack } from './unpack.js';

/** Everything a worker can do. Inputs and outputs are plain data or shared memory. */
const requests = { connect, put, putPart, getRange, getToFile };
const tasks = { hash, follow, cut, md5, validate, pack, delta, gzip, unpack, ...requests };

export type TaskName = keyof typeof tasks;
export type TaskInput<N extends TaskName> = Parameters<(typeof tasks)[N]>[0];
export type TaskOutput<N extends TaskName> =
  ReturnType<(typeof tasks)[N]> extends Promise<infer T> ? T : never;

type Handlers = { [N in TaskName]: (input: TaskInput<N>, signal: AbortSignal) => Promise<TaskOutput<N>> };

export function runTask<N extends TaskName>(
  name: N,
  input: TaskInput<N>,
  signal: AbortSignal,
): Promise<TaskOutput<N>> {
  const handlers: Handlers = tasks;
  return handlers[name](input, signal);
}
