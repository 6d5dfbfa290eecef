import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Git } from '../../git/git.js';
import { ancestorsOf, fileRule, folderRule } from '../../git/ignore-rules.js';
import { unstageFiles } from '../../git/index-files.js';
import type { Manifest } from '../../manifest/manifest.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { pathsOf } from '../../support/collections.js';
import { lstatIfExists } from '../../support/files.js';
import { readRules } from '../../worktree/ignore-file.js';
import { findNewFiles, tellOfIgnored } from '../assets/new-files.js';
import type { Renames } from '../assets/renames.js';
import type { Work } from '../assets/scan.js';
import type { Session } from '../session/session.js';
import type { WorkTree } from '../session/work-tree.js';
import { changedSince, entryChanged, record } from './record.js';
import { trackWith } from './track.js';
import { emptyPlan } from './track-plan.js';
import type { TrackResult } from './tracker.js';

export interface Recorded extends TrackResult {
  renames: Renames;
  /** What has been staged as git's own. */
  forGit: string[];
}

/** Records `work`, and what else is in `plan`, without the network. */
export async function recordWork(
  session: Session,
  judged: Manifest,
  work: Work,
  plan = emptyPlan(),
): Promise<Recorded> {
  const { edited, renames, deleted, added, ignored } = work;
  const arrived = renames.size > 0 ? await recordRenames(session, judged, renames) : [];
  const linked = deleted.filter((path) => lstatIfExists(join(session.git.root, path))?.isSymbolicLink());
  const forGit = [...new Set([...work.forGit, ...plan.forGit, ...arrived, ...linked])];
  const fresh = edited.flatMap(({ path, entry }) => (entry ? [] : [[path, fileRule(path)] as const]));
  const unasked = added.filter((path) => ignored.has(path) && !plan.rules.has(path));
  tellOfIgnored(session, unasked);
  const gone = new Set(deleted);
  const paths = new Set([...pathsOf(edited), ...renames.keys(), ...deleted, ...added, ...plan.paths]);
  const rules = new Map([...plan.rules, ...fresh]);
  const whole = { ...plan, paths: [...paths], prunes: (path: string) => gone.has(path), rules, forGit };
  const manifest = renames.size > 0 ? await readManifest(session.git) : judged;
  const result = await trackWith(session, manifest, { modified: true, upload: false }, whole);
  return { ...result, renames, forGit };
}

/** An entry moves with its base, so an edit that came with the move is still judged as one. Gives git's files that a moved rule now hides. */
async function recordRenames(workTree: WorkTree, judged: Manifest, renames: Renames): Promise<string[]> {
  const { git } = workTree;
  const targets = [...renames.keys()];
  const folders = await findRenamedFolders(git, judged, renames);
  await record(workTree, {}, (now) => {
    if (changedSince(judged, now, [...renames].flat()).size > 0) throw entryChanged();
    return {
      move: { paths: new Map(Array.from(renames, ([to, from]) => [from, to])) },
      addRules: Array.from(folders.values(), folderRule),
      hide: targets,
      dropRules: [...Array.from(renames.values(), fileRule), ...Array.from(folders.keys(), folderRule)],
    };
  });
  await unstageFiles(git, targets);
  if (folders.size === 0) return [];
  const homes = new Set(folders.values());
  const { forGit } = await findNewFiles(workTree, judged.entries, (path) => renames.has(path));
  return forGit.filter((path) => ancestorsOf(path).some((folder) => homes.has(folder)));
}

/** The new name of each tracked folder that has moved as a whole, to where git has nothing yet. */
async function findRenamedFolders(
  git: Git,
  { entries }: Manifest,
  renames: Renames,
): Promise<Map<string, string>> {
  const rules = new Set(readRules(git));
  const targetOf = new Map(Array.from(renames, ([to, from]) => [from, to]));
  const folders = new Map<string, string>();
  for (const folder of new Set([...targetOf.keys()].flatMap(ancestorsOf))) {
    if (!rules.has(folderRule(folder)) || existsSync(join(git.root, folder))) continue;
    const homes = [...entries.keys()]
      .filter((path) => path.startsWith(`${folder}/`))
      .map((path) => {
        const [rest, to] = [path.slice(folder.length), targetOf.get(path)];
        return to?.endsWith(rest) ? to.slice(0, -rest.length) : undefined;
      });
    const [home] = homes;
    if (home === undefined || homes.some((each) => each !== home)) continue;
    const committed = await git.run(['ls-tree', 'HEAD', '--', `:(literal)${home}`], { allow: [128] });
    if (committed === '') folders.set(folder, home);
  }
  return folders;
}
