import { stageFiles, unstageFiles } from '../../git/index-files.js';
import { giveToLfs } from '../../git/lfs/rules.js';
import { endsOf } from '../../manifest/compare.js';
import { Manifest } from '../../manifest/manifest.js';
import { distinct } from '../../support/collections.js';
import type { Filter } from '../../worktree/filter.js';
import type { ChangedPath } from '../assets/changes.js';
import type { Work } from '../assets/scan.js';
import { Session } from '../session/session.js';
import { chooseHolders, type Holders } from './choose-holders.js';
import { recordWork, type Recorded } from './record-work.js';
import { emptyPlan, type TrackPlan } from './track-plan.js';

/** What a commit or `add` takes. */
export interface Taking {
  /** The changes to assets, which are recorded. */
  taken: Work;
  /** The changes to all other files, new ones too, which are staged. */
  files: ChangedPath[];
  /** The changes that git has staged already. */
  staged?: ChangedPath[];
}

export interface Taken extends Recorded {
  holders: Holders;
}

export interface TakeOptions {
  /** For files that are to become assets, beyond those that `chooseHolders` picks. */
  fresh?: TrackPlan;
  isNamed?: Filter;
}

/** Records the assets and stages the other files, without the network. It leaves the manifest unstaged. */
export async function takeChanges(
  session: Session,
  manifest: Manifest,
  { taken, files, staged = [] }: Taking,
  { fresh = emptyPlan(), isNamed }: TakeOptions = {},
): Promise<Taken> {
  const { git } = session;
  const open = distinct([...files, ...staged], ({ path }) => path).filter(
    ({ path }) => !fresh.rules.has(path),
  );
  const holders = await chooseHolders(session, manifest.entries, open, isNamed);
  const rules = new Map([...fresh.rules, ...holders.assets]);
  const recorded = await recordWork(session, manifest, taken, {
    ...fresh,
    rules,
    paths: [...fresh.paths, ...holders.assets.keys()],
  });

  const attributes = await giveToLfs(git, holders.inLfs);
  // Git would pass over a file whose times it knows.
  await unstageFiles(git, holders.inLfs);
  const paths = [...attributes, ...files.flatMap(endsOf), ...holders.inLfs].filter(
    (path) => !rules.has(path),
  );
  await stageFiles(git, [...new Set(paths)]);
  return { ...recorded, forGit: [...recorded.forGit, ...paths], holders };
}
