import { toSelectors } from '../../clone/assets/select.js';
import type { Context } from '../../clone/session/context.js';
import { emitWarning } from '../../clone/session/events.js';
import { loadSettings } from '../../clone/settings/load-settings.js';
import { SKIP_SMUDGE } from '../../git/clone.js';
import { ancestorsOf, escapeForRule, fileRule } from '../../git/ignore-rules.js';
import { filteredByLfs } from '../../git/lfs/pointers.js';
import { setSparseCheckout } from '../../git/sparse.js';
import { entriesAt } from '../../manifest/history.js';
import { Sidecars } from '../../worktree/sidecars.js';
import { anySpelling } from '../../worktree/spelling.js';

/**
 * Makes a new clone a partial work tree, of `paths` from its root with their sidecars, and of the small files at the root.
 * Gives the patterns of the paths.
 */
export async function keepOnly(context: Context, paths: string[]): Promise<string[]> {
  const { git } = context;
  const place = { git, cwd: git.root };
  const [entries, indexed] = [await entriesAt(git, 'HEAD'), [...(await git.indexedPaths())]];
  const known = [...entries.keys(), ...indexed];
  const selectors = await toSelectors(
    place,
    paths.map((path) => path.replace(/^\/+/, '') || '.'),
    known,
    anySpelling(git, known),
  );
  if (selectors.some(({ path }) => path === '')) return [];
  for (const selector of selectors.filter((each) => !known.some((path) => each.matches(path))))
    emitWarning(
      context,
      `${selector.argument} matches no file yet`,
      'give paths from the root of the repository',
    );

  const patterns = selectors.flatMap(
    ({ path, patterns: globs }) => globs?.map((glob) => `/${glob}`) ?? fileRule(path),
  );
  const folders = selectors.flatMap(({ path, patterns: globs }) =>
    globs ? [] : ancestorsOf(path).map(fileRule),
  );
  const { suffixes } = new Sidecars(loadSettings(git, {}).sidecars);
  const sidecars = [...patterns, ...folders].flatMap((pattern) =>
    suffixes.map((suffix) => pattern + escapeForRule(suffix)),
  );
  const atRoot = indexed.filter((path) => !path.includes('/') && !path.startsWith('.'));
  const inLfs = await filteredByLfs(git, atRoot);
  const isWanted = (path: string) => !inLfs.has(path) && !suffixes.some((suffix) => path.endsWith(suffix));
  const lines = ['/.*', ...atRoot.filter(isWanted).map(fileRule), ...patterns, ...new Set(sidecars)];
  await setSparseCheckout(git, lines, SKIP_SMUDGE);
  return patterns;
}
