import { realpathSync } from 'node:fs';
import { posix, relative, resolve, sep } from 'node:path';
import { inspect } from 'node:util';
import type { Failure, RepositoryEvent } from '../clone/session/events.js';
import type { Metrics } from '../engine/metrics.js';
import { withoutPrivateKeys } from '../support/age.js';
import { groupBy } from '../support/collections.js';
import type { S3lfsError } from '../support/errors.js';
import { withCommas } from '../support/units.js';
import { labelled } from './labelled.js';
import { metricsTable } from './metrics-table.js';
import { printable, printablePath } from './printable.js';
import { ProgressDisplay } from './progress-display.js';

export interface OutputFlags {
  verbose?: boolean;
  quiet?: boolean;
  json?: boolean;
  metrics?: boolean;
  /** The output is mixed with git's, and a failure does not fail git. */
  inHook?: boolean;
}

export const MAX_LISTED = 10;

/** Results go to stdout; progress, warnings and errors go to stderr. */
export class Reporter {
  failed = false;
  private readonly progress = new ProgressDisplay();
  private metrics?: Metrics;
  private readonly said = new Set<string>();
  private here = '';

  constructor(private readonly flags: OutputFlags) {}

  /** From now on, paths from `root` are shown relative to the current folder. */
  showPathsFrom(root: string): void {
    // Git runs a hook at the root, and says where the user is.
    const folder = resolve(realpathSync.native('.'), (this.flags.inHook && process.env.GIT_PREFIX) || '');
    this.here = relative(root, folder).split(sep).join('/');
  }

  relative(path: string): string {
    return this.here === '' ? path : posix.relative(`/${this.here}`, `/${path}`);
  }

  path(path: string): string {
    return printablePath(this.relative(path));
  }

  /** `old -> new`, or the path alone if it has not moved. */
  move(origin: string | undefined, path: string): string {
    return origin === undefined ? this.path(path) : `${this.path(origin)} -> ${this.path(path)}`;
  }

  /** The first few lines, then a count, unless the user has asked for more or for less. */
  firstFew(lines: string[]): string[] {
    const { verbose, quiet } = this.flags;
    if (quiet) return [];
    if (verbose || lines.length <= MAX_LISTED) return lines;
    return [...lines.slice(0, MAX_LISTED), `and ${withCommas(lines.length - MAX_LISTED)} more`];
  }

  /** A line for each path, with --verbose alone. */
  verbose(verb: string, paths: string[]): string[] {
    return this.flags.verbose ? paths.map((path) => `${verb} ${this.path(path)}`) : [];
  }

  event(event: RepositoryEvent): void {
    const { verbose, quiet } = this.flags;
    if (event.type === 'progress') {
      if (!quiet) this.progress.update(event.phase, event.doneBytes, event.totalBytes);
    } else if (event.type === 'metrics') {
      this.progress.clear();
      if (this.flags.metrics) this.metrics = event.metrics;
    } else if (event.type === 'retry') {
      if (verbose) this.complain('retrying', event);
    } else if (event.type === 'warning' || !quiet) {
      this.complain(event.type, event, verbose ? Infinity : MAX_LISTED);
    }
  }

  /**
   * Prints a command's outcome: `result` as JSON, or else `lines`, which are the answer to a question, and
   * a `summary`, which --quiet drops.
   */
  finish(result: object, text: { lines?: string[]; end?: string; summary?: string }): void {
    const { lines = [], end = '\n', summary } = text;
    const { failures = [] } = result as { failures?: Failure[] };
    for (const group of groupBy(failures, ({ message, hint }) => JSON.stringify([message, hint])).values()) {
      this.failed = true;
      const labels = group.map(({ path, sha256 }) =>
        sha256 ? `${path} (version ${sha256.slice(0, 12)})` : path,
      );
      this.complain(this.errorLabel, { ...group[0], paths: [...new Set(labels)] });
    }
    if (this.flags.json) return this.printJson(result);
    if (this.metrics) process.stderr.write(`${metricsTable(this.metrics).join('\n')}\n`);
    const last = summary === undefined || this.flags.quiet ? '' : `${printable(summary)}\n`;
    if (this.flags.inHook)
      process.stderr.write(last && `s3lfs: ${last}${lines.map((line) => `  ${line}\n`).join('')}`);
    else process.stdout.write(lines.map((line) => line + end).join('') + last);
  }

  note(message: string, hint?: string): void {
    this.event({ type: 'note', message, hint });
  }

  /** Prints part of the answer before the command has finished. */
  print(lines: string[]): void {
    this.progress.clear();
    process.stdout.write(lines.map((line) => `${line}\n`).join(''));
  }

  /** Also with --quiet, and never in what --json prints. */
  readonly showRecoveryKey = (key: string): void => {
    this.progress.clear();
    const advice =
      'This recovery key opens everything, and is shown only now. Keep it safe, and away from this machine:';
    (this.flags.json ? process.stderr : process.stdout).write(`${advice}\n\n  ${key}\n\n`);
  };

  error(error: S3lfsError): void {
    const { code, message, hint } = error;
    this.complain(this.errorLabel, error);
    if (process.env.S3LFS_DEBUG) process.stderr.write(`${inspect(error)}\n`);
    if (this.flags.json) this.printJson({ error: { code, message, hint } });
  }

  private get errorLabel(): string {
    return this.flags.inHook ? 'warning' : 'error';
  }

  private printJson(result: object): void {
    process.stdout.write(
      `${printable(withoutPrivateKeys(JSON.stringify({ ...result, metrics: this.metrics })))}\n`,
    );
  }

  complain(
    label: string,
    what: { message: string; paths?: string[]; origins?: (string | undefined)[]; hint?: string },
    limit = Infinity,
  ): void {
    const { message, paths = [], origins = [], hint } = what;
    const lines = [
      labelled(`${this.flags.inHook ? 's3lfs: ' : ''}${label}:`, printable(message)),
      ...paths.slice(0, limit).map((path, index) => `  ${this.move(origins[index], path)}`),
    ];
    if (paths.length > limit) lines.push(`  and ${paths.length - limit} more`);
    if (hint) lines.push(labelled('hint:', printable(hint)));
    this.progress.clear();
    // A mistaken argument may be quoted.
    const text = withoutPrivateKeys(`${lines.join('\n')}\n`);
    if (label === 'retrying' || !this.said.has(text)) process.stderr.write(text);
    this.said.add(text);
  }
}
