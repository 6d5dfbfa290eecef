import { misuse } from '../../support/errors.js';

export const HOOKS = [
  'pre-commit',
  'pre-push',
  'post-checkout',
  'post-merge',
  'post-rewrite',
  'post-applypatch',
  'post-index-change',
  'pre-rebase',
  'reference-transaction',
] as const;

export type HookName = (typeof HOOKS)[number];

/** A ref that a push sets to the object `tip`. `former` is what the remote says that it is now. */
export interface Update {
  /** The ref's name on the remote. */
  ref: string;
  tip: string;
  former?: string;
}

export const tipsOf = (updates: { tip: string }[]) => updates.map(({ tip }) => tip);

/** Reads what git tells a pre-push hook. A ref may hold any character but an ASCII space or control character. */
export function parsePush(input: string): Update[] {
  return input.split(/\r?\n/).flatMap((line) => {
    if (line === '') return [];
    const [, tip, ref = '', former = ''] = / ([0-9a-f]{40,}) ([^ ]+) ([0-9a-f]{40,})$/.exec(line) ?? [];
    if (tip === undefined) {
      throw misuse(
        `cannot tell what is being pushed from ${JSON.stringify(line)}`,
        "give `s3lfs hook pre-push` the hook's input as git wrote it",
      );
    }
    return /[^0]/.test(tip) ? { ref, tip, former: /[^0]/.test(former) ? former : undefined } : [];
  });
}
