import { whileStaging } from '../../clone/entries/staging.js';
import type { Context } from '../../clone/session/context.js';
import type { Failure } from '../../clone/session/events.js';
import { withHeader } from '../../clone/session/session.js';
import { Repository } from '../../operations/repository.js';
import { discard, keepEdits, undoDiscard, type Discarded } from '../../operations/work/discard.js';
import { settle, SIDES } from '../../operations/settle.js';
import { takeBack } from '../../operations/work/take-back.js';
import { getLatest, type OnStep, type Step } from '../../operations/work/get-latest.js';
import { restoreSaved } from '../../operations/work/restore-saved.js';
import { submit } from '../../operations/work/submit.js';
import { switchBranch } from '../../operations/work/switch-branch.js';
import { isList, textIn } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { count } from '../../support/units.js';
import { SAVE } from '../browse/answers.js';
import type { Actions } from './answers.js';

export type ActionName = Exclude<keyof Actions, 'cancel' | 'dismiss'>;

export interface Run {
  context: Context;
  /** The request's body. */
  given: Record<string, unknown>;
  onStep: OnStep;
  /** What the last discard has taken away. */
  discarded?: Discarded;
}

export interface Outcome {
  /** What to say if there are no failures. */
  title: string;
  failures: Failure[];
  discarded?: Discarded;
}

/** Each action is one or two of the library's operations. */
export const ACTIONS: Record<ActionName, (run: Run) => Promise<Outcome>> = {
  async submit({ context, given, onStep }) {
    const paths = isList(given.paths) && given.paths.length === 0 ? [] : pathsIn(given);
    const message = textIn(given, 'message').replaceAll('\0', '');
    const steps: Step[] = [];
    const failures = await submit(context, {
      paths,
      message,
      onStep: (step) => {
        steps.push(step);
        onStep(step);
      },
    });
    return {
      title: steps.includes('sent')
        ? 'Sent. Your team can get it now.'
        : 'Your team has all of that already.',
      failures,
    };
  },

  getLatest: async ({ context, onStep }) => ({
    title: 'You have the latest.',
    failures: await getLatest(context, onStep),
  }),

  async lock({ context, given }) {
    const { locked, failures } = await (await open(context)).lock({ paths: pathsIn(given) });
    return { title: `Locked ${nameOf(locked)}.`, failures };
  },

  async unlock({ context, given }) {
    const paths = pathsIn(given);
    return {
      title: `Unlocked ${nameOf(paths)}.`,
      failures: (await (await open(context)).unlock({ paths })).failures,
    };
  },

  takeBack: async ({ context }) => ({
    title: 'That is among your changes again.',
    failures: await whileStaging(context, () => takeBack(context)),
  }),

  async settle({ context, given }) {
    const [paths, side] = [pathsIn(given), SIDES.find((each) => each === given.side)];
    if (side === undefined) throw misuse('there is no such side');
    const failures = await settle(context, paths, side);
    if (!failures) return { title: 'That is settled already.', failures: [] };
    return { title: `Settled ${nameOf(paths)}. The other version stays in its history.`, failures };
  },

  async discard({ context, given }) {
    const paths = pathsIn(given);
    const { before, failures } = await whileStaging(context, () => discard(context, paths));
    return { title: `Discarded your changes to ${nameOf(paths)}.`, failures, discarded: before };
  },

  async undo({ context, discarded }) {
    if (!discarded) return { title: 'There is nothing to undo.', failures: [] };
    return { title: 'Your changes are back.', failures: (await undoDiscard(context, discarded)).failures };
  },

  async bringBack({ context, given }) {
    const [paths, at] = [pathsIn(given), textIn(given, 'at')];
    const title = `Brought that version of ${nameOf(paths)} back. Submit it to share it.`;
    if (at.startsWith(SAVE))
      return {
        title,
        ...(await withHeader(context, (session) => restoreSaved(session, paths, at.slice(SAVE.length)))),
      };
    const { before, failures } = await keepEdits(context, paths);
    if (failures.length > 0) return { title, failures };
    const result = await (await open(context)).checkout({ paths, revision: at, force: true });
    const replaced = result.restored.filter((path) => before.has(path));
    return replaced.length === 0
      ? { title, ...result }
      : {
          title: `${title} It has replaced your changes to ${nameOf(replaced)}.`,
          ...result,
          discarded: before,
        };
  },

  async switchBranch({ context, given }) {
    const failures = await whileStaging(context, () => switchBranch(context, textIn(given, 'branch')));
    return { title: 'Switched.', failures };
  },
};

function open({ git, settings, signal, onEvent }: Context): Promise<Repository> {
  return Repository.open(git.root, { settings, signal, onEvent });
}

function pathsIn({ paths }: Record<string, unknown>): string[] {
  const isPath = (each: unknown): each is string => typeof each === 'string' && /^[^\0]+$/.test(each);
  if (isList(paths) && paths.length > 0 && paths.every(isPath)) return paths;
  throw misuse('the request names no files');
}

function nameOf(paths: string[]): string {
  return paths.length === 1 ? (paths[0]?.split('/').at(-1) ?? '') : count(paths.length, 'file');
}
