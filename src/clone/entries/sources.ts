import { join, posix } from 'node:path';
import { isSmallText } from '../../support/files.js';
import type { Filter } from '../../worktree/filter.js';
import type { WorkTree } from '../session/work-tree.js';
import { hasPresetExtension } from '../settings/presets.js';

const CODE = '.c .cc .cpp .cs .gd .go .h .hpp .java .js .lua .md .py .r .rs .sh .toml .ts .unity'.split(' ');

const extensionOf = (path: string) => posix.extname(path).toLowerCase();

/**
 * The new files that belong in git even if the user names them: sidecars, and small texts that are not art or models.
 * With `indexed`, only those texts that are code, or of a kind that git has already.
 */
export function sourcesIn({ git, sidecars }: WorkTree, indexed?: Set<string>): Filter {
  const kinds = indexed && new Set([...CODE, ...Array.from(indexed, extensionOf).filter(Boolean)]);
  const isOfKind = (path: string) =>
    !kinds || kinds.has(extensionOf(path)) || posix.basename(path).startsWith('.');
  return (path) =>
    sidecars.ownerOf(path) !== undefined ||
    (isOfKind(path) && !hasPresetExtension(path, 'large') && isSmallText(join(git.root, path)));
}
