import { textIn } from '../../support/collections.js';
import type { StoreContext } from '../context.js';
import { lockId } from './locks.js';
import { Records } from './records.js';

/** The version that a lock's last holder published, which the next must have. */
export interface Handover {
  /** Empty if they deleted the file. For one of git's own, the id of its blob. */
  sha256: string;
  commit: string;
  /** The commit's author date. A rebase or a squash gives another commit, but no earlier date. */
  date: string;
  name: string;
}

export class Handovers {
  private readonly records: Records;

  constructor(context: StoreContext) {
    this.records = new Records(context, 'handover');
  }

  put(path: string, handover: Handover, branch?: string): Promise<void> {
    return this.records.put(lockId(path, branch), { path, ...toHandover(handover), branch });
  }

  async find(path: string, branch?: string): Promise<Handover | undefined> {
    const handover = toHandover(await this.records.get(lockId(path, branch)));
    return /^[0-9a-f]{40,64}$/.test(handover.commit) ? handover : undefined;
  }
}

export function toHandover(fields: unknown): Handover {
  const text = (name: string) => textIn(fields, name);
  return { sha256: text('sha256'), commit: text('commit'), date: text('date'), name: text('name') };
}
