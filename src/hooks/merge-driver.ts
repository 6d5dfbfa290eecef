import { readFileSync, writeFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { CHOOSE_SIDE, Conflicts } from '../clone/assets/conflicts.js';
import type { Context } from '../clone/session/context.js';
import { emitWarning } from '../clone/session/events.js';
import type { Git } from '../git/git.js';
import { IGNORE_FILE, ignoreBlock } from '../git/ignore-rules.js';
import { Document } from '../manifest/document.js';
import type { Entry } from '../manifest/entry.js';
import { mergeEntries, mergeSets } from '../manifest/merge.js';
import { zip } from '../support/collections.js';
import { hasCode } from '../support/errors.js';
import { rulesIn, withRules } from '../worktree/ignore-file.js';

type Three<T> = [base: T, ours: T, theirs: T];

/** Exit codes of `git merge-file` that count conflicts. */
const CONFLICT_COUNTS = Array.from({ length: 127 }, (_, index) => index + 1);

/** Merges three versions of `path` into the second file, as git asks of a driver. False means a conflict. */
export async function mergeDriver(
  context: Context,
  options: { files: Three<string>; path: string },
): Promise<boolean> {
  const files = each(options.files, (file) => resolve(context.cwd, file));
  const texts = each(files, (file): Buffer => readFileSync(file));
  if (basename(options.path) === IGNORE_FILE) return mergeIgnoreFile(context.git, files, texts);
  try {
    return await mergeManifest(context, files, texts, options.path);
  } catch (error) {
    if (!hasCode(error, 'bad-manifest')) throw error;
    emitWarning(context, `merging line by line, because of ${error.message}`);
    return mergeLines(context.git, files, texts);
  }
}

async function mergeManifest(context: Context, files: Three<string>, texts: Three<Buffer>, name: string) {
  const [ours, theirs] = [Document.parse(texts[1], name), Document.parse(texts[2], name)];
  const base = texts[0].length > 0 ? Document.parse(texts[0], name) : undefined;
  // The entries of a sharded side are in other files, so here they would all look deleted.
  if (ours.root?.isSharded !== theirs.root?.isSharded) {
    const isClean = await mergeLines(context.git, files, texts);
    const hint = 'abort the merge, run `s3lfs shard` on the other branch too, commit, and merge again';
    if (!isClean) emitWarning(context, 'only one side of the merge has a sharded manifest', hint);
    return isClean;
  }
  const { merged, conflicts } = mergeEntries(
    base?.entries ?? new Map<string, Entry>(),
    ours.entries,
    theirs.entries,
  );
  // With the same entries in all three, what is left to merge is the header.
  const framed = (manifest: Document | undefined) =>
    Buffer.from(manifest?.withEntries(merged, ours).toString() ?? '');
  const isClean = await mergeLines(context.git, files, [framed(base), framed(ours), framed(theirs)]);
  Conflicts.reset(context.git);
  const hint = `${CHOOSE_SIDE}; git does not pass -X ours or -X theirs on`;
  const message = 'both sides changed these assets';
  if (conflicts.size > 0) emitWarning(context, message, hint, [...conflicts]);
  return isClean && conflicts.size === 0;
}

async function mergeIgnoreFile(git: Git, files: Three<string>, texts: Three<Buffer>): Promise<boolean> {
  const rules = mergeSets(...each(texts, rulesIn));
  // Where all three have the block, it stays in its place among the user's own lines.
  const keepsPlace = texts.every((text) => rulesIn(text).length > 0);
  const isClean = await mergeLines(
    git,
    files,
    each(texts, (text) => ignoreBlock.write(text, keepsPlace ? ['#'] : [])),
  );
  writeFileSync(files[1], await withRules(readFileSync(files[1]), rules));
  return isClean;
}

async function mergeLines(git: Git, files: Three<string>, texts: Three<Buffer>): Promise<boolean> {
  // The base comes last, so that after a kill, git's merge of the three files still drops nothing.
  for (const [file, text] of zip(files, texts).reverse()) writeFileSync(file, text);
  const [base, ours, theirs] = files;
  await git.run(['merge-file', '-L', 'ours', '-L', 'base', '-L', 'theirs', ours, base, theirs], {
    allow: CONFLICT_COUNTS,
  });
  return !/^<{7} ours\r?$/m.test(readFileSync(ours, 'latin1'));
}

function each<A, B>([base, ours, theirs]: Three<A>, convert: (item: A) => B): Three<B> {
  return [convert(base), convert(ours), convert(theirs)];
}
