import { openContext, type Context } from '../../clone/session/context.js';
import type { RepositoryEvent } from '../../clone/session/events.js';
import type { Discarded } from '../../operations/work/discard.js';
import type { Step } from '../../operations/work/get-latest.js';
import { toError } from '../../support/errors.js';
import type { Task } from '../browse/answers.js';
import { ACTIONS, type ActionName } from './actions.js';
import { describeEvent, describeFailure, DOING, STEPS } from './words.js';

const MAX_NOTES = 5;
const BUSY = {
  message:
    'Something else was asked for meanwhile, perhaps in another tab, and was not done. Ask for it again.',
};

/** Runs one action at a time, whichever tab has asked, and remembers how the last one went. */
export class Tasks {
  last?: Task;
  private count = 0;
  private discarded?: Discarded;
  private running?: { request: string; controller: AbortController; done: Promise<void> };

  constructor(
    private readonly opened: Context,
    /** A task counts as running until this is done too. */
    private readonly afterEach: () => Promise<unknown>,
  ) {}

  /** While one is running it starts nothing, and gives undefined. Unless that is a double click, the running one tells of it. */
  start(name: ActionName, given: Record<string, unknown>): Task | undefined {
    const request = JSON.stringify([name, given]);
    if (this.running) {
      if (request !== this.running.request && this.last?.notes.includes(BUSY) === false)
        this.last.notes.unshift(BUSY);
      return undefined;
    }
    const task: Task = { id: ++this.count, title: DOING[name], isRunning: true, notes: [], canUndo: false };
    const controller = new AbortController();
    const done = this.run(task, name, given, controller.signal).then(async (outcome) => {
      await this.afterEach().catch(() => undefined);
      Object.assign(task, outcome, { isRunning: false, progress: undefined });
      this.running = undefined;
    });
    [this.last, this.running] = [task, { request, controller, done }];
    return task;
  }

  get isRunning(): boolean {
    return this.running !== undefined;
  }

  async cancel(): Promise<void> {
    this.running?.controller.abort();
    await this.running?.done;
  }

  dismiss(): void {
    if (!this.running) this.last = undefined;
  }

  private async run(
    task: Task,
    name: ActionName,
    given: Record<string, unknown>,
    signal: AbortSignal,
  ): Promise<Partial<Task>> {
    const steps: Step[] = [];
    const onStep = (step: Step) => {
      steps.push(step);
      [task.title, task.progress] = [STEPS[step], undefined];
    };
    const onEvent = (event: RepositoryEvent) => {
      if (event.type === 'progress') task.progress = event;
      const note = describeEvent(event);
      if (
        note &&
        task.notes.length < MAX_NOTES &&
        !task.notes.some(({ message }) => message === note.message)
      )
        task.notes.push(note);
    };
    try {
      const context = await openContext(this.opened.git.root, {
        settings: this.opened.settings,
        signal,
        onEvent,
      });
      const { title, failures, discarded } = await ACTIONS[name]({
        context,
        given,
        onStep,
        discarded: this.discarded,
      });
      // A second click on Discard finds nothing, and must not cost the undo.
      if (discarded?.size !== 0) this.discarded = discarded;
      const problem = failures.length > 0 ? describeFailure(name, steps, failures) : undefined;
      return { title, problem, canUndo: this.discarded !== undefined };
    } catch (error) {
      return { problem: describeFailure(name, steps, [toError(error)]) };
    }
  }
}
