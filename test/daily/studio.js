import { appendFileSync } from 'node:fs';
import { createTeam } from '../support/world.js';

export const ART = { 'art/hero.psd': 'hero', 'art/rock.psd': 'rock', 'art/tree.psd': 'tree' };
export const EDITS = { 'art/hero.psd': 'hero 2', 'art/rock.psd': 'rock 2', 'art/tree.psd': 'tree 2' };

/** A team whose `art` is tracked as a folder, beside code that git keeps. Ben has a name of his own. */
export async function createStudio({ files = ART, settings = '', server = undefined } = {}) {
  const inGit = { 'src/main.py': 'code', '.s3lfsconfig': `respect_gitignore: true\n${settings}` };
  const team = await createTeam(files, server, inGit);
  appendFileSync(team.ben.path('.git/config'), '[user]\nname = Ben\nemail = ben@example.com\n');
  return team;
}

/** The assets whose entries a commit changes. */
export async function assetsIn(clone, revision = 'HEAD') {
  const [before, after] = [await clone.hashesAt(`${revision}~`), await clone.hashesAt(revision)];
  return Object.keys({ ...before, ...after })
    .filter((path) => before[path] !== after[path])
    .sort();
}

/** The files of git's that a commit changes. */
export async function filesIn(clone, revision = 'HEAD') {
  return (await clone.gitText('show', '--format=', '--name-only', '--no-renames', revision)).split('\n');
}

/** The paths that are listed under the line of `output` that matches. */
export function listedUnder(output, heading) {
  const [, lines = ''] = new RegExp(`${heading.source}.*\\n((?: {2}.*\\n)*)`).exec(output) ?? [];
  return lines
    .split('\n')
    .slice(0, -1)
    .map((line) => line.trim());
}

export async function publish(clone, files) {
  await clone.save(files);
  await clone.git('push', '-q');
}
