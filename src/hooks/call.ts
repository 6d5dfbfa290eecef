import { Git } from '../git/git.js';

export interface HookCall {
  name: string;
  args: string[];
  input: string;
  gitPid?: string;
}

/** As much of `Git` as a hook can have without loading it. */
export type HookPlace = Pick<Git, 'root' | 'gitDir' | 'commonDir' | 'run'>;
