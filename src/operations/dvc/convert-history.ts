import { emitWarning } from '../../clone/session/events.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import type { DvcCommit } from '../../dvc/history.js';
import type { Output } from '../../dvc/outputs.js';
import { readBlob } from '../../git/blobs.js';
import { findCommit } from '../../git/commits.js';
import { fileRule, folderRule, IGNORE_FILE } from '../../git/ignore-rules.js';
import { identitiesOf, writeCopies, type Rewrite } from '../../git/rewrite.js';
import { openWorkTrees } from '../../git/whole-history.js';
import { Document } from '../../manifest/document.js';
import type { Entries } from '../../manifest/entry.js';
import type { Manifest } from '../../manifest/manifest.js';
import { getOrSet, idsOf } from '../../support/collections.js';
import { rulesIn, withRules } from '../../worktree/ignore-file.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';
import { isFolder } from './survey.js';

/** The rules that hide outputs from git. A folder's takes its new files too, as DVC does. */
export function rulesFor(outputs: Output[]): string[] {
  const inside = outputs.filter(({ path, problem }) => problem === undefined && !/^\.\.?(\/|$)/.test(path));
  return inside.map((output) => (isFolder(output) ? folderRule : fileRule)(output.path));
}

/** Writes each commit again with a manifest, and points `tips` at the copies. Gives the refs that it has set, and those of them whose former commits were replaced. */
export async function convertHistory(
  workTree: WorkTree,
  { header, format }: Manifest,
  { commits, tips }: { commits: DvcCommit[]; tips: Map<string, string> },
  entriesOf: (outputs: Output[]) => Entries,
): Promise<{ refs: string[]; rewritten: string[] }> {
  const { git, scheduler } = workTree;
  const write = (input: string | Buffer) => git.line(['hash-object', '-w', '--stdin'], { input });
  const written = new Map<Output[], Map<string | undefined, Promise<Rewrite['files']>>>();
  const filesFor = async ({ outputs, ignoreFile }: DvcCommit) => {
    const before = ignoreFile === undefined ? undefined : await readBlob(git, ignoreFile);
    const manifest = Document.create(header, format).withEntries(entriesOf(outputs)).toString();
    const rules = await withRules(before, [...rulesIn(before), ...rulesFor(outputs)]);
    return new Map([
      [MANIFEST_FILE, await write(manifest)],
      [IGNORE_FILE, await write(rules)],
    ]);
  };
  const rewrites: Rewrite[] = [];
  for (const commit of commits) {
    scheduler.signal.throwIfAborted();
    const known = getOrSet(
      written,
      commit.outputs,
      () => new Map<string | undefined, Promise<Rewrite['files']>>(),
    );
    const isLeft = commit.hasManifest || commit.outputs.length === 0;
    rewrites.push({
      ...commit,
      files: isLeft
        ? new Map<string, string>()
        : await getOrSet(known, commit.ignoreFile, () => filesFor(commit)),
    });
  }
  const copies = await writeCopies(git, rewrites);

  const originals = new Set((await identitiesOf(git, idsOf(commits))).values());
  const trees = await openWorkTrees(git, 'allowed');
  const inUse = await Promise.all(
    trees.map((tree) => tree.line(['symbolic-ref', '--quiet', 'HEAD'], { allow: [1] })),
  );
  const [refs, rewritten]: [string[], string[]] = [[], []];
  for (const [ref, tip] of tips) {
    const [old, copy = tip] = [await findCommit(git, ref), copies.get(tip)];
    const [identity = ''] = (await identitiesOf(git, old === undefined ? [] : [old])).values();
    if (old !== undefined && old !== copy && (inUse.includes(ref) || !originals.has(identity)))
      emitWarning(
        workTree,
        `left ${ref} as it is, because it is checked out or has commits of its own`,
        'rename it, and run this again',
      );
    else {
      await git.run(['update-ref', '-m', 'migrate-from-dvc', ref, copy, old ?? '']);
      refs.push(ref);
      const pushed = old ?? (await findCommit(git, ref.replace('refs/heads/', 'refs/remotes/origin/')));
      if (pushed !== undefined && (await git.line(['rev-list', '-1', pushed, '--not', copy])) !== '')
        rewritten.push(ref);
    }
  }
  return { refs, rewritten };
}
