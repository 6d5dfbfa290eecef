import { closest } from 'fastest-levenshtein';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Git } from '../../git/git.js';
import type { Header } from '../../manifest/header.js';
import { S3lfsError } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { decodeText } from '../../support/text.js';
import { MiB } from '../../support/units.js';
import { isNull, readYamlMap } from '../../support/yaml.js';
import { CONFIG_FILE, MANIFEST_FILE } from '../../worktree/own-files.js';
import { normalUrl } from './locate-store.js';
import { DEFINITIONS, type Settings } from './settings.js';

type Name = keyof Settings;

/** One value as a user gave it. */
interface Given {
  key: string;
  values: string[];
  where: string;
  committed?: boolean;
}

const NAMES = Object.keys(DEFINITIONS) as Name[];
const snakeCase = (name: string) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
export const simplifyKey = (key: string) => key.toLowerCase().replace(/[-_]/g, '');

/** Later sources win: the manifest, `.s3lfsconfig`, git's config, `S3LFS_*` variables, then `overrides`. */
export function loadSettings(
  git: Git | undefined,
  header: Partial<Header>,
  overrides: Settings = {},
  warn: (message: string) => void = () => undefined,
): Settings {
  const settings: Settings = {};
  const given = [
    ...fromObject(
      { endpointUrl: header.endpointUrl, region: header.region },
      (name) => `${snakeCase(name)} in ${MANIFEST_FILE}`,
    ),
    ...(git ? [...fromConfigFile(git.root), ...fromGitConfig(git)] : []),
    ...fromEnvironment(),
    ...fromObject(overrides, (name) => `--${snakeCase(name).replaceAll('_', '-')}`),
  ];
  for (const { key, values, where, committed } of given) {
    const name = NAMES.find((known) => simplifyKey(known) === simplifyKey(key));
    if (!name) {
      warn(`${where} is not a setting; did you mean ${closest(key.toLowerCase(), NAMES.map(snakeCase))}?`);
    } else if (committed && DEFINITIONS[name].personal) {
      warn(`${where} is ignored, because it is personal; set it with \`git config s3lfs.${name} VALUE\``);
    } else if (isLeftBehind(header, name, values.at(-1) ?? '')) {
      // An old commit's file cannot be corrected.
      if (!committed) warn(`${where} is ignored, because the store has moved from there; you can remove it`);
    } else {
      Object.assign(settings, {
        [name]: parseSetting(name, DEFINITIONS[name].list ? values.join('\n') : (values.at(-1) ?? ''), where),
      });
    }
  }
  return settings;
}

/** Whether a value says where a former store was, and would so undo the move. */
function isLeftBehind(header: Partial<Header>, name: Name, value: string): boolean {
  if (name !== 'endpointUrl' && name !== 'region') return false;
  const says = ({ [name]: own }: Partial<Header>) => own !== undefined && normalUrl(own) === normalUrl(value);
  return !says(header) && (header.movedFrom ?? []).some(says);
}

/** What the user's own git config and variables give for a setting, which no repository can choose. */
export function ownValues(git: Git, name: Name): string[] {
  return [...fromGitConfig(git), ...fromEnvironment()].flatMap(({ key, values }) =>
    simplifyKey(key) === simplifyKey(name) ? values : [],
  );
}

export function parseSetting<N extends Name>(name: N, text: string, where: string): Settings[N] {
  const { parse, expected } = DEFINITIONS[name];
  const value = parse(text.trim());
  if (value !== undefined) return value;
  const shown = JSON.stringify(text.replace(/\/\/.*@/, '//…@'));
  throw new S3lfsError('bad-config', `${where} cannot be ${shown}`, { hint: `use ${expected}` });
}

function fromObject(settings: Settings, where: (name: string) => string): Given[] {
  return NAMES.flatMap((key) =>
    settings[key] === undefined ? [] : { key, values: [String(settings[key])], where: where(key) },
  );
}

function fromConfigFile(root: string): Given[] {
  const file = join(root, CONFIG_FILE);
  const stats = lstatIfExists(file);
  if (!stats) return [];
  if (!stats.isFile() || stats.size > MiB) refuseConfig('it is not a regular file of up to 1 MiB', 1);
  return fromConfigText(readFileSync(file));
}

/** One setting of another commit's `.s3lfsconfig`. */
export function settingIn<N extends Name>(file: Buffer, name: N): Settings[N] {
  const given = fromConfigText(file).find(({ key }) => simplifyKey(key) === simplifyKey(name));
  return given && parseSetting(name, given.values.join('\n'), given.where);
}

export function refuseConfig(problem: string, line: number): never {
  throw new S3lfsError('bad-config', `${CONFIG_FILE}, line ${line}: ${problem}`, {
    hint: 'correct that line; each holds one setting, such as `workers: 16`',
  });
}

function fromConfigText(file: Buffer): Given[] {
  return [...readYamlMap(decodeText(file), refuseConfig, { hasPatterns: true })].flatMap(
    ([key, { value, line }]) => {
      if (isNull(value)) return [];
      const items = Array.isArray(value) ? value : [value];
      const values = items.map((item) =>
        typeof item === 'string' ? item : refuseConfig(`${key} must be text`, line),
      );
      return { key, values, where: `${key} in ${CONFIG_FILE}, line ${line},`, committed: true };
    },
  );
}

function fromGitConfig(git: Git): Given[] {
  return [...git.config].flatMap(([key, values]) =>
    key.startsWith('s3lfs.')
      ? { key: key.slice('s3lfs.'.length), values, where: `${key} in git's config` }
      : [],
  );
}

function fromEnvironment(): Given[] {
  return NAMES.flatMap((key) => {
    const where = `S3LFS_${snakeCase(key).toUpperCase()}`;
    const value = process.env[where];
    return value ? { key, values: [value], where } : [];
  });
}
