const MIN_LIMIT = 2;
const DOUBLING_MS = 3000;
/** Requests that were in flight together are refused together, and count once. */
const SAME_COMPLAINT_MS = 1000;

/** How many tasks may be in flight: half as many when the store throttles, and then gradually more again. */
export class Throttle {
  private floor = Infinity;
  private since = -Infinity;

  constructor(
    private readonly max: number,
    private readonly now = () => performance.now(),
  ) {}

  get limit(): number {
    return Math.min(this.max, Math.floor(this.floor * 2 ** ((this.now() - this.since) / DOUBLING_MS)));
  }

  slowDown(inFlight: number): void {
    if (this.now() - this.since < SAME_COMPLAINT_MS) return;
    this.floor = Math.max(MIN_LIMIT, Math.min(this.limit, inFlight) / 2);
    this.since = this.now();
  }
}
