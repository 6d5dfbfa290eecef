import { notFound } from '../../backend/object-errors.js';
import { unlessAbsent } from '../../bucket/bucket.js';
import { checkedWhole } from '../../support/checked-whole.js';
import { type S3lfsError, toError } from '../../support/errors.js';
import { turns } from '../../support/lender.js';
import type { Content } from '../content.js';
import { missingContent, setAside, wrongSize } from '../errors.js';
import { mayBeMissing } from '../explain-missing.js';
import { RECIPES } from '../format/format-2.js';
import type { Candidates } from './bundles.js';
import { isSmall } from './catalog.js';
import type { PackedContext } from './context.js';
import { findOthers, readChunks } from './read/read.js';
import type { Recipe } from './recipe.js';

/** Each holds several buffers' worth of chunks. */
const LARGE_READS_AT_ONCE = 2;

/** The contents for which the bucket has no recipe whose packs are all there. It is what a writer may rely on. */
export async function absent<C extends Content>(
  context: PackedContext,
  contents: C[],
  prove?: (recipe: Recipe) => Promise<void>,
): Promise<Map<C, S3lfsError>> {
  const bundled = await context.catalog.findBundled(contents, 'listed');
  // The upload that wrote the bundle may have been killed before it wrote the hint.
  if (bundled.size > 0) await unlessAbsent(context.catalog.bundles.repairHint({ withTrash: false }));
  return tryRecipes(context, contents, bundled, async (recipe) => {
    await context.packs.require(recipe);
    await prove?.(recipe);
  });
}

/** Like `absent`, for a reader. The download that follows need not fetch the recipes again. */
export async function unreadable<C extends Content>(
  context: PackedContext,
  contents: C[],
): Promise<Map<C, S3lfsError>> {
  const { catalog, packs } = context;
  const bundled = await catalog.findBundled(contents, 'any');
  const problems = await tryRecipes(context, contents, bundled, async (recipe) => {
    await packs.require(recipe);
    if (!bundled.has(recipe.sha256)) catalog.holdForNextGet(recipe);
  });
  const lost = [...problems].flatMap(([content, error]) => (mayBeMissing(error) ? content : []));
  const others = await findOthers(context, lost, new Map());
  for (const content of lost) if (others.get(content.sha256)?.size === content.size) problems.delete(content);
  return problems;
}

/** Like `absent`, as a new clone would find it. With `deep`, the packs are read. */
export async function check<C extends Content>(
  context: PackedContext,
  contents: C[],
  deep: boolean,
): Promise<Map<C, S3lfsError>> {
  const { catalog, packs, progress } = context;
  const largeReads = turns(() => LARGE_READS_AT_ONCE);
  async function readAll({ chunks, sha256 }: Recipe): Promise<void> {
    for await (const bytes of checkedWhole(readChunks(context, chunks), sha256))
      progress.advance(bytes.length);
  }

  if (deep) for (const { size } of contents) progress.total += size;
  const problems = await tryRecipes(
    context,
    contents,
    await catalog.findBundled(contents, 'none'),
    (recipe) =>
      !deep
        ? packs.require(recipe)
        : isSmall(recipe)
          ? readAll(recipe)
          : largeReads.use(() => readAll(recipe)),
  );
  const missing = [...problems].flatMap(([content, { code }]) => (code === 'not-found' ? content : []));
  const inTrash = await catalog.findAnywhere(missing);
  for (const content of missing) if (inTrash.has(content.sha256)) problems.set(content, setAside());
  return problems;
}

/** Tries each content's recipes in turn. For those with none that passes, it gives why the first did not. */
async function tryRecipes<C extends Content>(
  { catalog, scheduler }: PackedContext,
  contents: C[],
  bundled: Candidates,
  prove: (recipe: Recipe) => Promise<void>,
): Promise<Map<C, S3lfsError>> {
  const mayBeAlone = await catalog.whichAlone(contents.filter(({ sha256 }) => !bundled.has(sha256)).length);
  const notListed = missingContent(notFound(RECIPES));
  return scheduler.each(contents, async (content) => {
    const { sha256, size } = content;
    const errors: S3lfsError[] = [];
    for (const found of [...(bundled.get(sha256) ?? []), ...(mayBeAlone(sha256) ? [undefined] : [])]) {
      try {
        const recipe = found ?? (await catalog.get(sha256));
        if (recipe.size !== size) throw wrongSize();
        await prove(recipe);
        return;
      } catch (error) {
        errors.push(toError(error));
      }
    }
    throw catalog.explain(content, errors[0] ?? notListed);
  });
}
