import { toError, type S3lfsError } from '../../support/errors.js';

/** A question that is asked again from time to time, never twice at once, and whose failure is remembered. */
export class Poll {
  error?: S3lfsError;
  private startedAt = 0;
  private running?: Promise<void>;

  constructor(private readonly ask: () => Promise<unknown>) {}

  get waitedMs(): number {
    return this.running ? Date.now() - this.startedAt : 0;
  }

  /** It never rejects. */
  askIfOlder(ms: number): Promise<void> {
    if (!this.running && Date.now() - this.startedAt >= ms) {
      this.startedAt = Date.now();
      this.running = this.ask()
        .then(() => undefined, toError)
        .then((error) => void ([this.error, this.running] = [error, undefined]));
    }
    return this.running ?? Promise.resolve();
  }
}
