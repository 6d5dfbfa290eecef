import { appendFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Checked } from '../../dvc/check.js';
import { keyOf, type DvcObject } from '../../dvc/outputs.js';
import { cloneFile } from '../../local/files.js';
import { readLines } from '../../local/notes.js';
import { writeAtomically } from '../../support/files.js';
import { makeFolders } from '../../support/sharing.js';

/** What earlier runs have learnt of DVC's objects, so that another downloads nothing twice, and works once DVC's remote is gone. */
export class Notes {
  /** By the object's key. */
  readonly contents = new Map<string, Checked>();
  private readonly folder: string;

  constructor(
    git: { commonDir: string },
    private readonly isDryRun = false,
  ) {
    this.folder = cloneFile(git, 'dvc');
    for (const line of readLines(join(this.folder, 'hashes'))) {
      const [, key, sha256 = '', size] = /^(\w+ [0-9a-f]{32}) ([0-9a-f]{64}) (\d+)\.$/.exec(line) ?? [];
      if (key !== undefined) this.contents.set(key, { sha256, size: Number(size) });
    }
  }

  addContents(fresh: [DvcObject, Checked][]): void {
    for (const [object, { sha256, size }] of fresh) this.contents.set(keyOf(object), { sha256, size });
    makeFolders(this.folder);
    // The dot shows that a line is whole.
    const lines = fresh.map(([object, { sha256, size }]) => `\n${keyOf(object)} ${sha256} ${size}.`);
    appendFileSync(join(this.folder, 'hashes'), lines.join(''));
  }

  /** The file that has a folder's list. */
  listOf({ md5 }: DvcObject): string | undefined {
    return existsSync(join(this.folder, md5)) ? join(this.folder, md5) : undefined;
  }

  addList(folder: DvcObject, bytes: Buffer): void {
    if (!this.isDryRun && !this.listOf(folder)) writeAtomically(join(this.folder, folder.md5), bytes);
  }
}
