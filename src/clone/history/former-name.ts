import { commitsAmong, listTree } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { entriesAt } from '../../manifest/history.js';
import { fileRevisions, toDifferences } from './file-changes.js';

/** The name that the file which HEAD has at `path` had in `commit`, if it has been moved since. */
export async function formerName(git: Git, path: string, commit: string): Promise<string | undefined> {
  const range = [...(await commitsAmong(git, ['HEAD'])), '--not', commit];
  const names = [path];
  // An array's iterator also visits what is added meanwhile.
  for (const name of names) {
    for await (const { changes } of fileRevisions(git, range, { paths: [name], findsMoves: true })) {
      const isAdded = changes.some((change) => change.path === name && !change.before);
      const origin = isAdded ? toDifferences(changes).find((each) => each.path === name)?.oldPath : undefined;
      if (origin === undefined || names.includes(origin)) continue;
      names.push(origin);
      break;
    }
  }
  const [assets, inGit] = await Promise.all([entriesAt(git, commit), listTree(git, commit)]);
  return names.slice(1).find((name) => assets.has(name) || inGit.some((file) => file.path === name));
}
