import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { cloneFile, workTreeFile } from '../local/files.js';
import { State } from '../local/state.js';
import { ifPossible } from '../support/errors.js';
import { readIfExists, readText, statKeyAt, writeAtomically } from '../support/files.js';
import { decodeText } from '../support/text.js';
import { CONFIG_FILE } from '../worktree/own-files.js';
import type { HookCall, HookPlace } from './call.js';

/**
 * Git writes every file writable, and rewrites its index when it has written any. This notes the index for which the
 * lockable files were last made read-only. Like `idle`, it loads almost nothing.
 */
export class LockableMark {
  constructor(
    private readonly git: HookPlace,
    private readonly state: State,
  ) {}

  /** Whether any file may be lockable. */
  async isInUse(): Promise<boolean> {
    const textOf = (name: string) => decodeText(readIfExists(join(this.git.root, name)) ?? Buffer.of());
    if (this.state.hasReadOnly() || /^[^#\n]*lockable/im.test(textOf(CONFIG_FILE))) return true;
    const isServed =
      textOf('.lfsconfig').includes('s3lfs') ||
      readText(join(this.git.commonDir, 'config')).includes('needs-s3lfs');
    return isServed && (await this.git.run(['ls-files', '--', ':(attr:lockable)'])) !== '';
  }

  /** A rebase's last hook stands for all of its steps. */
  async isDue({ name }: HookCall): Promise<boolean> {
    if (name === 'post-index-change' && existsSync(join(this.git.gitDir, 'rebase-merge'))) return false;
    return readText(workTreeFile(this.git, 'write-access')) !== this.facts() && this.isInUse();
  }

  write(): void {
    ifPossible(() => writeAtomically(workTreeFile(this.git, 'write-access'), this.facts()));
  }

  /** A lock may hold on one branch and not on another. */
  private facts(): string {
    const head = existsSync(cloneFile(this.git, 'locks.json')) ? readText(join(this.git.gitDir, 'HEAD')) : '';
    return `${statKeyAt(join(this.git.gitDir, 'index'))} ${head}`;
  }
}
