import { join, posix } from 'node:path';
import { appendLines } from '../../git/append-lines.js';
import { fileRule, IGNORE_FILE, withAnyCase } from '../../git/ignore-rules.js';
import { stageFiles, unstageFiles } from '../../git/index-files.js';
import { filteredByLfs } from '../../git/lfs/pointers.js';
import { addAttributes, LFS_ATTRIBUTES } from '../../git/lfs/rules.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { lstatIfExists } from '../../support/files.js';
import { ANY_CASE, patternList } from '../../worktree/filter.js';
import { CONFIG_FILE } from '../../worktree/own-files.js';
import { toPath } from '../../worktree/selector.js';
import { Session } from '../session/session.js';
import { addTeamSettings, type TeamSetting } from '../settings/first-settings.js';
import type { Preset } from '../settings/presets.js';
import { rulesInOtherCase } from './choose-holders.js';
import { record } from './record.js';
import { emptyPlan } from './track-plan.js';
import { trackWith } from './track.js';

/**
 * Writes a preset's rules and settings, for the manifest or for Git LFS, and gives the files that it has written. What git
 * has already and a rule now names is taken over, without the network.
 */
export async function applyPreset(
  session: Session,
  preset: Preset,
  { isForLfs = false } = {},
): Promise<string[]> {
  const { git } = session;
  const folder = toPath('.', session);
  const within = (rule: string) => (rule.startsWith('/') && folder !== '' ? fileRule(folder) + rule : rule);
  await session.locked(() => appendLines(join(git.root, IGNORE_FILE), preset.ignored.map(within)));
  addTeamSettings(git.root, settingsOf(preset, isForLfs));
  const rules = preset.large.map((extension) => `/**/*.${extension}`);
  const isLarge = await patternList(rules, ANY_CASE);
  const isFile = (path: string) => lstatIfExists(join(git.root, path))?.isFile() === true;
  const matching = [...(await git.indexedPaths())].filter((path) => isLarge(path) && isFile(path));
  const inLfs = await filteredByLfs(git, matching);
  const inGit = matching.filter((path) => !inLfs.has(path));

  const written = [CONFIG_FILE, IGNORE_FILE];
  if (isForLfs) {
    written.push(addAttributes(git, attributesOf(preset)));
    // Git would pass over a file whose times it knows.
    await unstageFiles(git, inGit);
    await stageFiles(git, inGit);
  } else {
    await record(session, {}, () => ({ addRules: rules }));
    const respelt = await rulesInOtherCase(git, inGit);
    const own = new Map(inGit.map((path) => [path, respelt.get(path) ?? `/**/*${posix.extname(path)}`]));
    const plan = { ...emptyPlan(), paths: inGit, rules: own };
    session.warnEach((await trackWith(session, await readManifest(git), { upload: false }, plan)).failures);
  }
  session.note(inGit, 'from the next commit on, the bucket keeps these in place of git');
  return written;
}

function settingsOf({ lockable, sidecars }: Preset, isForLfs: boolean): TeamSetting[] {
  const rules = isForLfs ? '.gitattributes' : '.gitignore';
  const settings: TeamSetting[] = [
    [
      'track_large_files',
      true,
      `The bucket keeps what the rules in ${rules} name, and with this, any other large binary.`,
    ],
    // Git LFS's tools and engine plugins read the attribute.
    [
      'lockable',
      isForLfs ? [] : lockable.map((extension) => `*.${extension}`),
      'Read-only until they are locked.',
    ],
    ['sidecars', sidecars, 'Committed, moved, restored and deleted with the file that has their name.'],
    [
      'separate_branches',
      lockable.length > 0 ? ['release/*'] : [],
      'Meant to differ from the rest, so they have locks of their own.',
    ],
  ];
  return settings.filter(([, value]) => !Array.isArray(value) || value.length > 0);
}

function attributesOf({ large, lockable }: Preset): string[] {
  return Array.from(new Set([...lockable, ...large]), (extension) =>
    [
      withAnyCase(`*.${extension}`),
      large.includes(extension) ? LFS_ATTRIBUTES : [],
      lockable.includes(extension) ? 'lockable' : [],
    ]
      .flat()
      .join(' '),
  );
}
