import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Tree } from '../../clone/reading/tree.js';
import { openContext, type Context } from '../../clone/session/context.js';
import { cloneFile } from '../../local/files.js';
import { status, type StatusResult } from '../../operations/assets/status.js';
import { coalesced } from '../../support/async.js';
import { toError, type S3lfsError } from '../../support/errors.js';
import { statKeyAt } from '../../support/files.js';
import { sha256Of } from '../../support/hash.js';
import { WORK_TREE } from './answers.js';
import { View } from './view.js';
import { Watcher } from './watcher.js';

/** A program that saves mostly writes several times. */
const SETTLE_MS = 300;
const LONGEST_REST_MS = 2000;
/** A network drive and a memory map tell no watcher, so it also looks unasked, for these shares of the time. */
const SHARE = { watched: 1 / 1000, blind: 1 / 10 };

/** The work tree at one moment. */
export interface Look {
  context: Context;
  status: StatusResult;
  view: View;
  /** Whether git was changing the work tree meanwhile, so that a change may not be the user's. */
  isTorn: boolean;
}

/** Keeps up with a work tree. */
export class Live {
  /** Differs whenever the work tree, a ref or a lock does. */
  version = '';
  /** Why changes are seen late, if they are. */
  blindness?: string;
  /** Is given each look once `follow` has been called. No other look starts until it is done. */
  onLook?: (look: Look) => Promise<void>;

  private latest?: Look | S3lfsError;
  private watcher?: Watcher;
  private timer?: NodeJS.Timeout;
  private dueAt = Infinity;
  private tookMs = 0;
  private isDirty = true;
  private hasGitMoved = false;
  private isClosed = false;
  private readonly lookAgain = coalesced(() => this.takeLook());
  private readonly tell = coalesced(() => this.tellListener());

  constructor(private readonly opened: Context) {}

  /** From now on, it looks whenever something has changed. */
  follow(): void {
    if (this.watcher || this.isClosed) return;
    this.watcher = new Watcher(this.opened.git, {
      onChange: (isGit) => {
        this.hasGitMoved ||= isGit;
        this.touch();
      },
      onBlind: (reason) => {
        this.blindness ??= reason;
        this.touch();
      },
    });
    this.touch();
  }

  touch(): void {
    this.isDirty = true;
    this.lookIn(Math.min(LONGEST_REST_MS, SETTLE_MS + this.tookMs));
  }

  /** The last look, unless something may have changed since. */
  async look({ isFresh = false } = {}): Promise<Look> {
    const isKnown = this.watcher && !this.isDirty && !isFresh;
    const look = (isKnown ? this.latest : undefined) ?? (await this.lookAgain());
    if (look instanceof Error) throw look;
    return look;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
    await this.watcher?.close();
  }

  private lookIn(ms: number): void {
    if (!this.watcher || this.isClosed || this.dueAt <= Date.now() + ms) return;
    clearTimeout(this.timer);
    this.dueAt = Date.now() + ms;
    this.timer = setTimeout(() => ((this.dueAt = Infinity), void this.tell()), ms);
  }

  private async tellListener(): Promise<void> {
    const look = await this.lookAgain();
    if (!(look instanceof Error)) await this.onLook?.(look);
    await this.watcher?.update().catch((error: unknown) => (this.blindness ??= toError(error).message));
    this.lookIn(
      Math.max(LONGEST_REST_MS, this.tookMs / SHARE[this.blindness === undefined ? 'watched' : 'blind']),
    );
  }

  private async takeLook(): Promise<Look | S3lfsError> {
    const { git, settings, signal } = this.opened;
    const [start, before] = [Date.now(), this.latest];
    [this.latest, this.isDirty, this.hasGitMoved] = [undefined, false, false];
    const facts: unknown[] = [];
    const look = await (async (): Promise<Look> => {
      // Git's settings are read when it is opened.
      const context = await openContext(git.root, { settings, signal });
      const refs = git.run(['for-each-ref', '--format=%(HEAD)%(objectname)%(refname)']);
      facts.push(await refs, await git.run(['rev-parse', '--verify', '--quiet', 'HEAD'], { allow: [1] }));
      const result = await status(context, { unchanged: false });
      const files = [cloneFile(git, 'locks.json'), join(git.gitDir, 'MERGE_HEAD')];
      facts.push(
        result,
        [...files, ...result.changes.map(({ path }) => join(git.root, path))].map(statKeyAt),
      );
      const view = new View(WORK_TREE, context.git, Tree.recorded(context.git), result.changes);
      return {
        context,
        status: result,
        view,
        isTorn: this.hasGitMoved || existsSync(join(git.gitDir, 'index.lock')),
      };
    })().catch(toError);
    const version = sha256Of(JSON.stringify([facts, look instanceof Error && look.message]));
    // The earlier view has read the manifest already.
    if (version === this.version && before && !(before instanceof Error) && !(look instanceof Error))
      look.view = before.view;
    [this.latest, this.version, this.tookMs] = [look, version, Date.now() - start];
    return look;
  }
}
