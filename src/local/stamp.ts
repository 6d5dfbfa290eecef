import type { BigIntStats } from 'node:fs';
import { signatureOf } from '../support/files.js';

/** What is kept of a file's stats, which take ten times the memory. */
export interface Stamp {
  signature: string;
  executable: boolean;
  /** The clock tick in which a further write would leave the signature as it is, if there can be one. */
  racyTick?: bigint;
}

export function stampOf(stats: BigIntStats): Stamp {
  return {
    signature: signatureOf(stats),
    executable: (stats.mode & 0o100n) !== 0n,
    racyTick: stats.mtimeNs < stats.ctimeNs ? undefined : stats.ctimeNs,
  };
}
