import { withCompanions } from '../../clone/assets/companions.js';
import { CHOOSE_SIDE } from '../../clone/assets/conflicts.js';
import { matchedBy, selectFrom, toSelectors } from '../../clone/assets/select.js';
import { keepLastNames } from '../../clone/entries/last-name.js';
import { notePicks } from '../../clone/entries/picks.js';
import { stageChosen } from '../../clone/entries/stage-work.js';
import { unrecord } from '../../clone/entries/unrecord.js';
import { withGitDifferences } from '../../clone/history/git-differences.js';
import { Session } from '../../clone/session/session.js';
import { IGNORE_FILE } from '../../git/ignore-rules.js';
import { hasConflicts, setInIndex, stagedFiles } from '../../git/index-files.js';
import { compareEntries, endsOf } from '../../manifest/compare.js';
import { sameEntry } from '../../manifest/entry.js';
import { entriesAt } from '../../manifest/history.js';
import { Manifest } from '../../manifest/manifest.js';
import { entriesInIndex } from '../../manifest/stored-files.js';
import { pathsOf } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { compareText } from '../../support/text.js';

/** Unstages what PATH arguments name, with what would have to be committed together with it. */
export async function unstage(
  session: Session,
  { header, entries }: Manifest,
  paths: string[],
): Promise<string[]> {
  const { git } = session;
  if (await hasConflicts(git)) throw misuse('the merge has conflicts, so nothing is staged yet', CHOOSE_SIDE);
  const [staged, committed, indexed, inGit] = await Promise.all([
    entriesInIndex(git),
    entriesAt(git, 'HEAD'),
    git.indexedPaths(),
    stagedFiles(git),
  ]);
  const known = [
    ...new Set([...entries.keys(), ...staged.keys(), ...committed.keys(), ...indexed, ...pathsOf(inGit)]),
  ];
  const selectors = await toSelectors(session, paths, known);
  selectFrom(known, selectors);

  const assets = [staged, entries].flatMap((side) => compareEntries(committed, side));
  const all = await withGitDifferences(git, assets, ['--cached']);
  const changes = all.map(({ kind, ...rest }) => ({ ...rest, state: STATES[kind] }));
  const unstaged = withCompanions(changes, session.sidecars, matchedBy(selectors));
  const inManifest = new Set(assets.flatMap(endsOf).filter((path) => unstaged.has(path)));
  const onlyStaged = [...staged].filter(
    ([path, entry]) => inManifest.has(path) && !sameEntry(entry, entries.get(path)),
  );
  await keepLastNames(session, header, new Map(onlyStaged));
  await unrecord(session, [...inManifest], committed);
  await setInIndex(
    git,
    inGit.filter(({ path }) => unstaged.has(path)),
  );
  // That also stages the ignore rules again, which the manifest needs.
  if (inManifest.size > 0 || unstaged.has(IGNORE_FILE))
    await stageChosen(git, (path) => inManifest.has(path));
  await notePicks(git, { isPicking: unstaged.size > 0 });
  return [...unstaged].sort(compareText);
}

const STATES = { added: 'new', changed: 'changed', renamed: 'moved', removed: 'deleted' } as const;
