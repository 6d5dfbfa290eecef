import type { Filter } from '../../worktree/filter.js';
import { findHidden } from '../../worktree/hidden-files.js';
import { OwnRules } from '../../worktree/own-rules.js';
import type { Session } from '../session/session.js';

/** What s3lfs's rules hide from git, and is in neither tool. */
export interface NewFiles {
  files: string[];
  /** Those that the user's own ignore rules exclude. With `respect_gitignore`, they are not among `files`. */
  ignored: Set<string>;
  /** Symbolic links, which only git can keep. */
  links: string[];
}

export async function findNewFiles({ git, settings }: Session, isKnown: Filter): Promise<NewFiles> {
  const { files, links } = await findHidden(git, isKnown);
  const ignored = await new OwnRules(git).excludeHidden([...files, ...links]);
  const isKept = (path: string) => !ignored.has(path);
  return {
    files: settings.respectGitignore ? files.filter(isKept) : files,
    ignored,
    links: links.filter(isKept),
  };
}

/** Says what becomes of files that a folder or glob reaches and the user's own rules ignore. */
export function tellOfIgnored(session: Session, paths: string[]): void {
  if (session.settings.respectGitignore) {
    const hint = 'to track one all the same, name it: `s3lfs track PATH`';
    session.tell('note', paths, 'left out, because your own ignore rules exclude them', hint);
  } else {
    const hint =
      'untrack one with `s3lfs remove PATH`; `respect_gitignore: true` in .s3lfsconfig leaves such files out';
    session.tell('warning', paths, 'tracking these, although your own ignore rules exclude them', hint);
  }
}
