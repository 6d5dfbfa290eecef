import { statSync, truncateSync } from 'node:fs';
import { join, sep } from 'node:path';
import { once } from '../support/async.js';
import { ifExists, listIfExists, remove } from '../support/files.js';
import { renameFile } from '../support/platform.js';
import { isRunning } from '../support/processes.js';
import { isOwnFile, makeFolders } from '../support/sharing.js';
import { DAY_MS } from '../support/units.js';

const MAX_AGE_MS = 7 * DAY_MS;

let runs = 0;

/** Files on their way into the work tree. Each belongs to one run; those of a dead process are taken over. */
export class Partials {
  private readonly owner = `${process.pid}-${runs++}`;
  private readonly abandoned = once(() => this.findAbandoned());

  constructor(private readonly folder: string) {}

  /** The name under which this run assembles a content. The file need not exist. */
  fileFor(sha256: string): string {
    this.abandoned();
    return `${this.folder}${sep}${sha256}.${this.owner}`;
  }

  /** Takes over what an earlier run left of a content, if anything. A size of 0 is unknown. */
  open({ sha256, size }: { sha256: string; size: number }, form = ''): { file: string; resumed: boolean } {
    const file = this.fileFor(sha256 + form);
    const earlier = this.abandoned().get(sha256 + form);
    const resumed = earlier !== undefined && ifExists(() => (renameFile(earlier, file), true)) === true;
    if (resumed && size > 0 && statSync(file).size > size) truncateSync(file, size);
    return { file, resumed };
  }

  /** Deletes what dead processes left. */
  clear(): void {
    for (const file of this.abandoned().values()) remove(file);
  }

  private findAbandoned(): Map<string, string> {
    makeFolders(this.folder);
    const abandoned = new Map<string, string>();
    for (const name of listIfExists(this.folder)) {
      const [sha256 = '', owner = ''] = name.split('.');
      const file = join(this.folder, name);
      if (Date.now() - (ifExists(() => statSync(file).ctimeMs) ?? 0) > MAX_AGE_MS) remove(file);
      // This run has made none yet, so one under its name is from a process that had the same id.
      else if ((owner === this.owner || !isRunning(parseInt(owner))) && isOwnFile(file))
        abandoned.set(sha256, file);
    }
    return abandoned;
  }
}
