import { commitsAmong } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { UNDONE } from '../../git/whole-history.js';
import { Document } from '../../manifest/document.js';
import type { Entries, Entry } from '../../manifest/entry.js';
import { FORMAT, type Header } from '../../manifest/header.js';
import { entriesAt } from '../../manifest/history.js';
import { hashesOf } from '../../support/collections.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';
import { hashesOnDisk } from '../assets/inspect.js';
import { lastBroughtIn, setAsideCommits } from '../history/local-work.js';
import type { WorkTree } from '../session/work-tree.js';

// A version that nothing names is freed, here and in the bucket. So before its last name goes, it is given another.

/** Those of `entries` whose content no branch, tag, stash or saved version names, but for the stash `dropped`. */
export async function findUnnamed(git: Git, entries: Entries, dropped?: string): Promise<Entries> {
  const rest = new Map(entries);
  const passOver = (named: { has(sha256: string): boolean }) =>
    rest.forEach(({ sha256 }, path) => named.has(sha256) && rest.delete(path));
  if (rest.size === 0) return rest;
  const committed = await entriesAt(git, 'HEAD').catch(() => new Map<string, Entry>());
  passOver(new Set(hashesOf(committed.values())));
  if (rest.size === 0) return rest;
  const others = (await setAsideCommits(git)).filter((commit) => commit !== dropped);
  const range = ['--branches', '--tags', '--remotes', ...(await commitsAmong(git, ['HEAD'])), ...others];
  passOver(await lastBroughtIn(git, range, hashesOf(rest.values())));
  return rest;
}

/** The guard for entries that are about to go: saves each version that its file does not hold, and that nothing else names. */
export async function keepLastNames(
  workTree: WorkTree,
  header: Header,
  going: Entries,
  droppedStash?: string,
): Promise<void> {
  const wanted = [...going].filter(([, { sha256 }]) => !workTree.purgedHere.list().has(sha256));
  const unnamed = await findUnnamed(workTree.git, new Map(wanted), droppedStash);
  for (const { path, sha256 } of await hashesOnDisk(workTree, [...unnamed.keys()]))
    if (sha256 === unnamed.get(path)?.sha256) unnamed.delete(path);
  await saveVersions(
    workTree,
    header,
    unnamed,
    'saved these versions, which were added and are in no file or commit',
  );
}

/** Names versions in a commit of their own, and says how to get them back. Their content must be stored already. */
export async function saveVersions(
  workTree: WorkTree,
  header: Header,
  entries: Entries,
  message: string,
): Promise<void> {
  const { git } = workTree;
  if (entries.size === 0) return;
  const commit = await commitOf(
    git,
    Document.create(header, header.format ?? FORMAT)
      .withEntries(entries)
      .toString(),
  );
  await git.run(['update-ref', '--create-reflog', '-m', 'undone', UNDONE, commit]);
  const hint = `to get one back, run \`s3lfs checkout --rev ${commit.slice(0, 12)} PATH\``;
  workTree.note(entries.keys(), message, hint);
}

async function commitOf(git: Git, manifest: string): Promise<string> {
  const write = async (type: string, input: string | Buffer) =>
    await git.line(['hash-object', '-w', '-t', type, '--stdin'], { input });
  const blob = await write('blob', manifest);
  const tree = await git.line(['mktree'], { input: `100644 blob ${blob}\t${MANIFEST_FILE}\n` });
  // Written out here, since `git commit-tree` fails where git has no user name.
  const stamp = `s3lfs <> ${Math.floor(Date.now() / 1000)} +0000`;
  return write(
    'commit',
    `tree ${tree}\nauthor ${stamp}\ncommitter ${stamp}\n\nVersions that were recorded and then undone\n`,
  );
}
