import { SingleBar } from 'cli-progress';
import type { Phase } from '../clone/session/events.js';
import { formatBytes } from '../support/units.js';

const VERBS: Record<Phase, string> = { hash: 'Hashing', upload: 'Uploading', download: 'Downloading' };
const RATE_WINDOW_MS = 10_000;
const FIRST_LINE_MS = 2000;
const MAX_LINE_INTERVAL_MS = 120_000;
const BAR_WIDTH = 16;

/** Progress on stderr: a bar on a terminal, and elsewhere a line now and then. */
export class ProgressDisplay {
  private readonly onTerminal = process.stderr.isTTY && process.env.TERM !== 'dumb';
  private bar?: SingleBar;
  private text = '';
  private samples: { phase: Phase; time: number; done: number }[] = [];
  private nextLine = performance.now() + FIRST_LINE_MS;

  update(phase: Phase, done: number, total: number): void {
    const time = performance.now();
    this.samples = this.samples.filter(
      (sample) => sample.phase === phase && time - sample.time < RATE_WINDOW_MS,
    );
    const [oldest] = this.samples;
    this.samples.push({ phase, time, done });
    const rate = oldest ? ((done - oldest.done) * 1000) / (time - oldest.time) : 0;
    const pace = rate > 0 ? `, ${formatBytes(rate)}/s, ${roughly((total - done) / rate)} left` : '';
    const figures = `${formatBytes(done)} of ${formatBytes(total)}${pace}`;

    if (this.onTerminal) {
      const filled = Math.floor((BAR_WIDTH * done) / total);
      this.text = `${VERBS[phase]} [${'='.repeat(filled).padEnd(BAR_WIDTH)}] ${figures}`;
      (this.bar ??= this.startBar()).update(done);
    } else if (time >= this.nextLine) {
      process.stderr.write(`${VERBS[phase]}: ${figures}\n`);
      this.nextLine = time + Math.min(2 * time, MAX_LINE_INTERVAL_MS);
    }
  }

  /** Makes way for other output. */
  clear(): void {
    this.bar?.stop();
    this.bar = undefined;
  }

  private startBar(): SingleBar {
    const format = () => this.text.slice(0, (process.stderr.columns || 80) - 1);
    const bar = new SingleBar({ stream: process.stderr, clearOnComplete: true, linewrap: true, format });
    bar.start(1, 0);
    return bar;
  }
}

function roughly(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}
