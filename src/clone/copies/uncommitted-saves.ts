import { blobIdsOf } from '../../git/blobs.js';
import type { Git } from '../../git/git.js';
import { Saves, type Save } from '../../local/saves.js';
import { fileRevisions } from '../history/file-changes.js';

/** For the clocks of teammates, and for a commit that was made before its save was copied. */
const SLACK_MS = 60 * 60 * 1000;

/** Those of `saves` whose content no commit on any branch has brought in since. */
export async function uncommittedSaves(git: Git, saves: Save[]): Promise<Save[]> {
  if (saves.length === 0) return [];
  const first = saves.reduce((earliest, { time }) => Math.min(earliest, Date.parse(time) || 0), Date.now());
  const since = `--max-age=${Math.floor(Math.max(0, first - SLACK_MS) / 1000)}`;
  const [committed, inGit] = [new Set<string>(), new Set<string>()];
  for await (const { changes } of fileRevisions(git, ['--branches', '--remotes', since]))
    for (const { path, before, after } of changes)
      for (const version of [before, after]) {
        if (version) committed.add(version.sha256);
        if (version?.holder === 'git') inGit.add(path);
      }
  const rest = saves.filter(({ sha256 }) => !committed.has(sha256));
  const { copies } = new Saves(git);
  const fileOf = ({ sha256 }: Save) => (copies.find(sha256) ?? '').replaceAll('\\', '/');
  const blobs = await blobIdsOf(git, rest.filter(({ path }) => inGit.has(path)).map(fileOf));
  return rest.filter((save) => !committed.has(blobs.get(fileOf(save)) ?? ''));
}
