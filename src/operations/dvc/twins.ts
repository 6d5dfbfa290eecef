import { CONVERTED, readHistory, type DvcCommit } from '../../dvc/history.js';
import { keyOf, type Output } from '../../dvc/outputs.js';
import type { Git } from '../../git/git.js';
import { identitiesOf } from '../../git/rewrite.js';
import type { Entries } from '../../manifest/entry.js';
import { entriesAt } from '../../manifest/history.js';
import { groupBy, idsOf } from '../../support/collections.js';
import { atOrUnder } from '../../git/ignore-rules.js';

/** The entries that an earlier run, in any clone, gave an output. */
export type Twins = (output: Output) => Entries | undefined;

/** Reads the converted commits that are there already. They know what DVC may no longer have. */
export async function readTwins(git: Git, originals: DvcCommit[]): Promise<Twins> {
  const patterns = ['heads', 'tags', 'remotes/*'].map((folder) => `refs/${folder}/${CONVERTED}**`);
  const tips = (await git.run(['for-each-ref', '--format=%(objectname)', ...patterns])).match(/\w+/g) ?? [];
  const own = new Set(idsOf(originals));
  const others = (await readHistory(git, tips)).filter(({ id, hasManifest }) => hasManifest && !own.has(id));
  const identities = await identitiesOf(git, idsOf(others.length > 0 ? [...originals, ...others] : []));
  const known = new Set(originals.flatMap(({ id, hasManifest }) => (hasManifest ? [] : identities.get(id))));
  const copies = others.filter(({ id }) => known.has(identities.get(id)));

  const found = new Map<string, Entries>();
  for (const [outputs, [{ id }]] of groupBy(copies, (commit) => commit.outputs)) {
    const entries = await entriesAt(git, id);
    for (const output of outputs) {
      if (found.has(nameOf(output))) continue;
      const [file, isInside] = [entries.get(output.path), atOrUnder([output.path])];
      const inside: Entries = new Map(
        file ? [[output.path, file]] : [...entries].filter(([path]) => isInside(path)),
      );
      if (inside.size > 0) found.set(nameOf(output), inside);
    }
  }
  return (output) => found.get(nameOf(output));
}

function nameOf(output: Output): string {
  return keyOf(output) + output.path;
}
