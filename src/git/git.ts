import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { simpleGit } from 'simple-git';
import { S3lfsError } from '../support/errors.js';
import { joinNul, splitNul } from './nul.js';

export interface RunOptions {
  input?: string | Buffer;
  env?: Record<string, string>;
  /** Exit codes besides 0 that are answers rather than failures. */
  allow?: number[];
  /** For another work tree than the one whose hook is running, and whose place git has put in the environment. */
  isOther?: boolean;
}

/** Unsets the variables in which git tells a hook where its repository is. */
export const NO_REPOSITORY = { GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined };

const OWN_SECTIONS = ['merge.s3lfs', 's3lfs-install', 's3lfs-lfs'];

function environmentFor({ env, isOther }: RunOptions): NodeJS.ProcessEnv {
  // Some GUIs turn off the pathspec syntax that these commands use.
  return Object.fromEntries(
    Object.entries({ ...process.env, ...env }).filter(
      ([name]) => !name.endsWith('_PATHSPECS') && !(isOther && name in NO_REPOSITORY),
    ),
  );
}

/** Runs git in `folder` and gives its output. */
async function runGit(folder: string, args: string[], options: RunOptions = {}): Promise<string> {
  const env = environmentFor(options);
  const git = simpleGit({
    baseDir: folder,
    // These are the user's own variables, and hooks depend on them: GIT_INDEX_FILE names the commit's index.
    allowEnvironment: Object.keys(env),
    allowConfig: [
      ...OWN_SECTIONS.flatMap((name) => [name, `${name}.*`]),
      'core.ignorecase',
      'merge.lfs.driver',
      'core.sparsecheckout*',
      'filter.lfs.process',
      's3lfs.*',
      'lfs.*',
    ],
    completion: { onClose: true, onExit: false },
    input: () => options.input,
    // Left alone, simple-git takes a failure that printed nothing for a success.
    errors: (error, { exitCode, stdErr }) => {
      if (exitCode === 0 || options.allow?.includes(exitCode)) return undefined;
      const text = Buffer.concat(stdErr).toString().trim();
      return text ? new Error(text) : (error ?? new Error(`exit code ${exitCode}`));
    },
  });
  // simple-git waits a further 50 ms after a command that printed nothing. The output has ended by then.
  git.outputHandler((_command, stdout) => stdout.once('end', () => stdout.emit('data', Buffer.of())));
  try {
    if (options.env ?? options.isOther) git.env(env);
    return await git.raw(args);
  } catch (cause) {
    throw gitError(args, cause instanceof Error ? cause.message : String(cause));
  }
}

export function gitError(args: string[], output: string): S3lfsError {
  if (output.includes('spawn git ENOENT')) {
    return new S3lfsError('git', 'git was not found', { hint: 'install git and put it on PATH' });
  }
  if (/not a git repository|must be run in a work tree/i.test(output)) {
    return new S3lfsError('no-repository', 'this folder is not inside a git work tree', {
      hint: 'change to one, or start one with `git init`',
    });
  }
  const [first = '', ...rest] = output.split('\n').filter((line) => line.trim() !== '');
  return new S3lfsError('git', `git ${args[0] ?? ''} failed: ${first.replace(/^(fatal|error): /, '')}`, {
    hint: rest.map((line) => line.trim()).join(' ') || undefined,
  });
}

/** One work tree of a git repository. */
export class Git {
  private constructor(
    readonly root: string,
    /** Git's folder for this work tree. */
    readonly gitDir: string,
    /** Git's folder for what all work trees of the repository share. */
    readonly commonDir: string,
    /** Every value of each key. Section and key names are in lower case. */
    readonly config: Map<string, string[]>,
    private readonly options: Pick<RunOptions, 'isOther' | 'env'>,
    /** There is no repository, so git is not run, and seems to have no commit and no file. */
    readonly isAbsent = false,
  ) {}

  /** For a tree with no repository, as `git archive` makes. What s3lfs would keep in git's folder goes in `scratch`. */
  static absent(root: string, scratch: string): Git {
    return new Git(root, scratch, scratch, new Map(), {}, true);
  }

  /** With `mayBeBare`, a repository that has no work tree is opened too, and its own folder is the root. */
  static async open(folder: string, { isOther = false, mayBeBare = false } = {}): Promise<Git> {
    const locate = (root: string) =>
      runGit(folder, ['rev-parse', root, '--git-dir', '--git-common-dir'], { isOther });
    const [places, settings] = await Promise.all([
      locate('--show-toplevel').catch((error: unknown) => {
        if (mayBeBare) return locate('--git-dir');
        throw error;
      }),
      runGit(folder, ['config', '-z', '--list'], { isOther }),
    ]);
    const [root = '', gitDir = '', commonDir = ''] = places
      .split('\n', 3)
      .map((place) => realpathSync.native(resolve(folder, place)));
    const config = new Map<string, string[]>();
    for (const setting of splitNul(settings)) {
      const [key = '', ...value] = setting.split('\n');
      config.set(key, [...(config.get(key) ?? []), value.length > 0 ? value.join('\n') : 'true']);
    }
    return new Git(root, gitDir, commonDir, config, { isOther });
  }

  run(args: string[], options?: RunOptions): Promise<string> {
    if (this.isAbsent) return Promise.resolve('');
    const { isOther, env } = this.options;
    const merged = (env ?? options?.env) && { ...env, ...options?.env };
    return runGit(this.root, args, { ...options, env: merged, isOther });
  }

  /** The items that a command with `-z` prints. */
  async list(args: string[], options?: RunOptions): Promise<string[]> {
    return splitNul(await this.run(args, options));
  }

  /** The one line that a command prints. */
  async line(args: string[], options?: RunOptions): Promise<string> {
    return (await this.run(args, options)).trim();
  }

  /** The value that a config key has. */
  value(key: string): string | undefined {
    return this.config.get(key)?.at(-1);
  }

  /** Sets keys in the clone's own config. */
  async configure(values: Record<string, string>): Promise<void> {
    for (const [key, value] of Object.entries(values))
      await this.run(['config', '--local', '--', key, value]);
  }

  /** For a git that is started in another way. */
  get environment(): NodeJS.ProcessEnv {
    return environmentFor({ isOther: this.options.isOther });
  }

  /** The same work tree with another index. */
  withIndex(file: string): Git {
    const options = { ...this.options, env: { GIT_INDEX_FILE: file } };
    return new Git(this.root, this.gitDir, this.commonDir, this.config, options);
  }

  /** Whether git lets a group write to the repository. */
  get isShared(): boolean {
    return /^(group|true|yes|on|all|world|everybody|[12]|0\d[67]\d)$/i.test(
      this.value('core.sharedrepository') ?? '',
    );
  }

  get isBare(): boolean {
    return this.root === this.gitDir;
  }

  flag(key: string, fallback: boolean): boolean {
    const value = this.value(key);
    return value === undefined ? fallback : !/^(false|no|off|0|)$/i.test(value);
  }

  /** Where git keeps one of its files, which its config and the environment can move. */
  async pathOf(name: string): Promise<string> {
    return resolve(this.root, (await this.run(['rev-parse', '--git-path', name])).replace(/\n$/, ''));
  }

  async indexedPaths(): Promise<Set<string>> {
    return new Set(await this.list(['ls-files', '-z']));
  }

  /** For each of `paths` that git ignores, the rule that does it. */
  async ignoringRules(paths: string[]): Promise<Map<string, string>> {
    const rules = new Map<string, string>();
    if (paths.length === 0) return rules;
    // The leading `./` keeps a name that starts with a colon from being read as pathspec magic.
    const input = joinNul(paths.map((path) => `./${path}`));
    const fields = await this.list(['check-ignore', '-z', '-v', '--no-index', '--stdin'], {
      input,
      allow: [1],
    });
    for (let index = 0; index < fields.length; index += 4) {
      const [source, , rule = '', path = ''] = fields.slice(index, index + 4);
      if (!rule.startsWith('!')) rules.set(path.slice(2), `${rule} in ${source ?? ''}`);
    }
    return rules;
  }
}
