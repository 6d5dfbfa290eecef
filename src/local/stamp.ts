import type { BigIntStats } from 'node:fs';
import { isExecutable, statKeyOf } from '../support/files.js';

/** What is kept of a file's stats, which take ten times the memory. */
export interface Stamp {
  statKey: string;
  executable: boolean;
  /** Whether it was written so lately that some of it may be only in memory. */
  isRecent: boolean;
  /** The clock tick in which a further write would leave the stat key as it is, if there can be one. */
  racyTick?: bigint;
}

/** Systems write changed pages back within a minute, or on battery within a quarter of an hour. */
const RECENT_MS = 3_600_000;

export function stampOf(stats: BigIntStats): Stamp {
  return {
    statKey: statKeyOf(stats),
    executable: isExecutable(stats),
    isRecent: Date.now() - Math.max(Number(stats.mtimeMs), Number(stats.ctimeMs)) < RECENT_MS,
    racyTick: stats.mtimeNs < stats.ctimeNs ? undefined : stats.ctimeNs,
  };
}
