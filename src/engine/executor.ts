/** Runs tasks, several at a time. A `Piscina` is one. */
export interface Executor {
  /** Must call the default export of the module at the URL `filename` with `task`, and give its result. */
  run(task: object, options: { filename: string }): Promise<unknown>;
}
