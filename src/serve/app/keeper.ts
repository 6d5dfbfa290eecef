import { join } from 'node:path';
import { keepSaves } from '../../clone/copies/keep-saves.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { Session } from '../../clone/session/session.js';
import { isMerging } from '../../git/in-progress.js';
import { pathsOf } from '../../support/collections.js';
import { statKeyAt } from '../../support/files.js';
import type { Problem } from '../browse/answers.js';
import type { Look } from '../browse/live.js';

/** Git's work is soon over. A lock that a killed git has left is not, and must not end the copies. */
const MAX_TORN_LOOKS = 3;

/** Keeps a copy of each edit that a look finds. */
export class Keeper {
  /** Counts the times that it has kept any. */
  rounds = 0;
  /** By path, the stat key of what was last tried. So a copy that has made room for others is not taken again. */
  private tried = new Map<string, string>();
  private readonly failures = new Map<string, Pick<Failure, 'message' | 'hint'>>();
  private tornLooks = 0;

  /** Gives the paths that have been saved since the last look, or undefined if it needs another. */
  async keep({ context, status, isTorn }: Look): Promise<string[] | undefined> {
    const { git } = context;
    this.tornLooks = isTorn ? this.tornLooks + 1 : 0;
    if (isTorn && this.tornLooks <= MAX_TORN_LOOKS) return undefined;
    // A merge's own changes are in its commits.
    const merging = status.changes.length > 0 && (await isMerging(git));
    const edits = status.changes.filter(
      ({ state, isStaged }) => state !== 'deleted' && !(merging && isStaged && state !== 'conflict'),
    );
    const now = new Map([...pathsOf(edits)].map((path) => [path, statKeyAt(join(git.root, path))]));
    const fresh = [...now].flatMap(([path, key]) => (this.tried.get(path) === key ? [] : path));
    for (const path of this.failures.keys())
      if (this.tried.get(path) !== now.get(path)) this.failures.delete(path);
    this.tried = now;
    if (fresh.length === 0) return fresh;
    const failures = await Session.run(context, {}, (session) => keepSaves(session, fresh)).then(
      (result) => result.failures,
      (error: unknown) => fresh.map((path) => toFailure(path, error)),
    );
    // A file that changed meanwhile comes again.
    for (const failure of failures) if (failure.code !== 'changed') this.failures.set(failure.path, failure);
    this.rounds++;
    return fresh;
  }

  get problem(): Problem | undefined {
    const [first] = this.failures.values();
    return (
      first && {
        title: 'No spare copy could be kept of these saves',
        advice: 'The files themselves are untouched. Submit them soon.',
        paths: [...this.failures.keys()].slice(0, 5),
        details: `${first.message}; ${first.hint ?? ''}`,
      }
    );
  }
}
