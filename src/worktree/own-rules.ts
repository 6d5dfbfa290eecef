import { readdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, posix, resolve } from 'node:path';
import type { Git } from '../git/git.js';
import { ancestorsOf, fileRule, fixedPartOf, folderRule, IGNORE_FILE } from '../git/ignore-rules.js';
import { getOrSet } from '../support/collections.js';
import { ifPossible } from '../support/errors.js';
import { decodeText } from '../support/text.js';
import { patternList, verdictsOf } from './filter.js';
import { readRules } from './ignore-file.js';

type Verdicts = Awaited<ReturnType<typeof verdictsOf>>;

/** A project is at the root, or in a folder there. */
const SEARCHED_DEPTH = 2;
const MAX_NAMES = 100;

/** The ignore rules that the user wrote. Git cannot be asked, since to it s3lfs's rules have hidden the files already. */
export class OwnRules {
  private readonly files = new Map<string, Promise<Verdicts>>();
  /** For each folder and kind of file: the rules that reach there, nearest first, each with its own folder. */
  private readonly chains = new Map<string, Promise<[folder: string, verdicts: Verdicts][]>>();

  constructor(private readonly git: Git) {}

  /** Whether they exclude `path` within what s3lfs's `rule` covers. What the rule itself names was asked for. */
  async exclude(path: string, rule: string): Promise<boolean> {
    const { path: named } = fixedPartOf(rule);
    const kind = /\/(\*\.[^/]+)$/.exec(rule)?.[1];
    for (const step of [...ancestorsOf(path), path].filter((each) => each.length > named.length))
      if (await this.decide(step, step !== path, kind)) return true;
    return false;
  }

  /** Whether one of them names this very folder. */
  async excludeFolder(folder: string): Promise<boolean> {
    return this.decide(folder, true, undefined);
  }

  /** Those of `paths`, all hidden by s3lfs's block, that they exclude within each of its rules that matches. */
  async excludeHidden(paths: string[]): Promise<Set<string>> {
    const excluded = new Set<string>();
    const rules = paths.length > 0 ? readRules(this.git).filter((rule) => !rule.startsWith('!')) : [];
    const exact = new Set(rules.filter((rule) => fixedPartOf(rule).exact));
    const globs = await Promise.all(
      rules
        .filter((rule) => !exact.has(rule))
        .map(async (rule) => ({ rule, matches: await patternList([rule]) })),
    );
    for (const path of paths) {
      const covering = [
        ...[fileRule(path), ...ancestorsOf(path).map(folderRule)].filter((rule) => exact.has(rule)),
        ...globs.flatMap(({ rule, matches }) => (matches(path) ? rule : [])),
      ];
      const verdicts = await Promise.all(covering.map((rule) => this.exclude(path, rule)));
      if (verdicts.length > 0 && verdicts.every(Boolean)) excluded.add(path);
    }
    return excluded;
  }

  /**
   * Places that together hold all but the folders near the root that they exclude. An engine's cache there may have more
   * files than the project.
   */
  async placesOutsideExcluded(folder = '', depth = SEARCHED_DEPTH): Promise<string[]> {
    const names = (
      ifPossible(() => readdirSync(join(this.git.root, folder), { withFileTypes: true })) ?? []
    ).filter(({ name }) => name !== '.git');
    if (names.length > MAX_NAMES) return [folder];
    const places: string[] = [];
    let isWhole = true;
    for (const entry of names) {
      const path = posix.join(folder, entry.name);
      const isExcluded = entry.isDirectory() && (await this.decide(path, true, undefined));
      const inner = isExcluded
        ? []
        : entry.isDirectory() && depth > 1
          ? await this.placesOutsideExcluded(path, depth - 1)
          : [path];
      isWhole &&= inner[0] === path;
      places.push(...inner);
    }
    return isWhole ? [folder] : places;
  }

  /** The nearest file of rules that has a say decides. */
  private async decide(path: string, isFolder: boolean, kind: string | undefined): Promise<boolean> {
    const parent = path.slice(0, path.lastIndexOf('/') + 1);
    const chain = await getOrSet(this.chains, `${parent}\0${kind ?? ''}`, () => this.chainOf(parent, kind));
    for (const [folder, verdicts] of chain) {
      const verdict = verdicts(path.slice(folder.length), isFolder);
      if (verdict !== undefined) return verdict;
    }
    return false;
  }

  private chainOf(parent: string, kind: string | undefined): Promise<[string, Verdicts][]> {
    const { root, commonDir } = this.git;
    const folders = ['', ...ancestorsOf(parent).map((folder) => `${folder}/`)].reverse();
    const places: [folder: string, file: string][] = [
      ...folders.map((folder): [string, string] => [folder, join(root, folder, IGNORE_FILE)]),
      ['', join(commonDir, 'info', 'exclude')],
      ['', this.globalFile()],
    ];
    const load = (file: string) =>
      getOrSet(this.files, `${file}\0${kind ?? ''}`, () => verdictsOf(linesOf(file, kind)));
    return Promise.all(
      places.map(async ([folder, file]): Promise<[string, Verdicts]> => [folder, await load(file)]),
    );
  }

  private globalFile(): string {
    const given = this.git.value('core.excludesfile')?.replace(/^~(?=\/)/, homedir);
    const usual = join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'git', 'ignore');
    return resolve(this.git.root, given ?? usual);
  }
}

/** Without s3lfs's blocks, and without a rule for just the `kind` of file that was asked for, such as `*.psd`. */
function linesOf(file: string, kind: string | undefined): string[] {
  return decodeText(ifPossible(() => readFileSync(file)) ?? Buffer.of())
    .replace(/^# >>> (s3lfs .*) >>>\r?$[^]*?^# <<< \1 <<</gm, '')
    .split(/\r?\n/)
    .filter((line) => line.trim().replace(/^\/?\*\*\//, '') !== kind);
}
