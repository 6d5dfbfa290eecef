/** After one failure, and after more in a row, this many times as much as was tried is passed over. */
const [FIRST_PAUSE, LATER_PAUSE] = [3, 15];

/** Whether deltas are worth trying on one large file, or on one kind of smaller ones. */
export class Backoff {
  /** Whether the last try gained, so that the next need not start with a sample. */
  isGaining = false;
  private hasFailed = false;
  private pause = 0;

  /** Whether to pass over these bytes. */
  skips(bytes: number): boolean {
    this.pause -= bytes;
    return this.pause >= 0;
  }

  report(isGaining: boolean, bytes: number): void {
    this.pause = isGaining ? 0 : (this.hasFailed ? LATER_PAUSE : FIRST_PAUSE) * bytes;
    [this.isGaining, this.hasFailed] = [isGaining, !isGaining];
  }
}
