import { join } from 'node:path';
import { readIfExists, writeDurably } from '../../support/files.js';
import { decodeText, lineEndingOf, linesOf } from '../../support/text.js';
import { isNull, readYamlMap } from '../../support/yaml.js';
import { CONFIG_FILE } from '../../worktree/own-files.js';
import { refuseConfig, simplifyKey } from './load-settings.js';
import { splitList } from './patterns.js';

/** A setting's key, its value, and a comment for whoever edits it. */
export type TeamSetting = [key: string, value: boolean | string[], comment?: string];

/** What is right for a new repository, and would surprise an old one. */
export const FIRST_SETTINGS: TeamSetting[] = [['respect_gitignore', true]];

/** Adds to `.s3lfsconfig`. A setting that is there already stays, but a list takes the further items. */
export function addTeamSettings(root: string, settings: TeamSetting[]): void {
  const file = join(root, CONFIG_FILE);
  const text = decodeText(readIfExists(file) ?? Buffer.of());
  const lines = linesOf(text || '# Settings of s3lfs for the whole team.\n');
  const present = readYamlMap(text, refuseConfig, { hasPatterns: true });
  // Lines are replaced from the end, so that the numbers of the others hold.
  const starts = [...present].sort(([, a], [, b]) => b.line - a.line);
  const added: string[] = [];
  const lineOf = (key: string, value: boolean | string[]) =>
    `${key}: ${Array.isArray(value) ? `[${value.map((item) => JSON.stringify(item)).join(', ')}]` : String(value)}`;
  const isSame = (a: string, b: string) => simplifyKey(a) === simplifyKey(b);
  for (const [key, value, comment] of settings)
    if (!starts.some(([name]) => isSame(name, key)))
      added.push(...(comment ? ['', `# ${comment}`] : []), lineOf(key, value));
  for (const [name, { value: old, line }] of starts) {
    const [, value] = settings.find(([key]) => isSame(name, key)) ?? [];
    const items = [old]
      .flat()
      .flatMap((item) => (typeof item === 'string' && !isNull(item) ? splitList(item) : []));
    if (!Array.isArray(value) || value.every((item) => items.includes(item))) continue;
    const length = lines.slice(line).findIndex((each) => !/^(\s+\S|-|\])/.test(each));
    lines.splice(
      line - 1,
      1 + (length < 0 ? lines.length : length),
      lineOf(name, [...new Set([...items, ...value])]),
    );
  }
  const end = lineEndingOf(text);
  const after = [...lines, ...added].join(end) + end;
  if (after !== text) writeDurably(file, after);
}
