import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createAtomically, ifExists, lstatIfExists, readIfExists, remove } from '../../support/files.js';
import { platform } from '../../support/platform.js';
import { readOwnFile } from '../../support/precompiled.js';
import type { Git } from '../git.js';
import { MarkedBlock } from '../marked-block.js';
import { runsS3lfs } from './hook-managers.js';
import { type HookName, HOOKS } from './hook-names.js';

const block = new MarkedBlock('s3lfs hook');
const SHEBANG = '#!/bin/sh\n';
const SHELL = /^#!.*[/ ](ba|da|a|k|z)?sh(\s|$)/;

const BY_HAND: Partial<Record<HookName, string>> = {
  'pre-push': 's3lfs hook pre-push "$1" "$2" || exit 1',
  'pre-rebase': 's3lfs hook pre-rebase "$1" "$2" || exit 1',
  'post-index-change': '[ "$1" != 1 ] || s3lfs hook post-index-change',
  'reference-transaction':
    'case $1:$(cat) in prepared:*" ORIG_HEAD") s3lfs hook reference-transaction ;; committed:*" refs/remotes/"*) s3lfs hook reference-transaction pushed ;; esac',
};
const ESSENTIAL: HookName[] = ['pre-commit', 'pre-push', 'post-checkout', 'post-merge'];
/** Husky has no stubs for these. */
const NOT_HUSKYS: HookName[] = ['post-index-change', 'reference-transaction'];

export interface SkippedHook {
  file: string;
  reason: string;
  /** What the hook must run for s3lfs to work. */
  line: string;
}

/** Adds the block to every hook, or renews it, and gives the hooks that had to be left alone. */
export async function installHooks(git: Git, names: readonly HookName[] = HOOKS): Promise<SkippedHook[]> {
  const skipped: SkippedHook[] = [];
  for (const { name, file, viaHusky } of await hookFiles(git)) {
    if (!names.includes(name)) continue;
    const before = readIfExists(file);
    if (before?.includes('lefthook') && isByHand(git, name, before)) continue;
    const reason = lstatIfExists(file) && obstacle(name, file, before, viaHusky);
    if (reason) {
      skipped.push({ file, reason, line: BY_HAND[name] ?? `s3lfs hook ${name}` });
      continue;
    }
    // The block goes first, where no `exit` can come before it.
    const rest = before?.length ? block.write(before, []) : Buffer.from(SHEBANG);
    save(file, block.write(rest, shimOf(name), rest.toString('latin1', 0, 2) === '#!' ? 1 : 0));
  }
  return skipped;
}

/**
 * Where s3lfs is installed, brings the hooks that are this clone's alone up to date: those in git's own folder, and
 * those that lie among husky's stubs, which a clone gets no copy of.
 */
export async function renewHooks(git: Git): Promise<void> {
  const isShared = git.config.has('core.hookspath');
  const guard = join(git.commonDir, 'hooks', 'pre-push');
  if (!isShared && block.read(readIfExists(guard)).join('\n') === shimOf('pre-push').join('\n')) return;
  const files = await hookFiles(git);
  const prePush = files.find(({ name }) => name === 'pre-push');
  if (!prePush || !block.read(readIfExists(prePush.file)).join().includes('s3lfs-install.place')) return;
  if (!isShared) await installHooks(git);
  else if (prePush.viaHusky)
    await installHooks(
      git,
      await missingHooks(git).then((names) => names.filter((name) => NOT_HUSKYS.includes(name))),
    );
}

export async function uninstallHooks(git: Git): Promise<void> {
  for (const { file } of await hookFiles(git)) {
    const before = readIfExists(file);
    if (block.read(before).length === 0) continue;
    const after = block.write(before, []);
    if (after.toString() === SHEBANG && !fs.lstatSync(file).isSymbolicLink()) remove(file);
    else save(file, after);
  }
}

/** The hooks that git would run without s3lfs, or with the block of another version. */
export async function missingHooks(git: Git): Promise<HookName[]> {
  return (await hookFiles(git)).flatMap(({ name, file, viaHusky }) => {
    const text = readIfExists(file);
    const isCurrent =
      block.read(text).join('\n') === shimOf(name).join('\n') && !obstacle(name, file, text, viaHusky);
    return isCurrent || isByHand(git, name, text) ? [] : name;
  });
}

/** The hooks that git would run with no s3lfs of any version, of those that commits, pushes and switches depend on. */
export async function displacedHooks(git: Git): Promise<{ name: HookName; isLefthooks: boolean }[]> {
  return (await hookFiles(git)).flatMap(({ name, file }) => {
    const text = readIfExists(file);
    const isDisplaced = ESSENTIAL.includes(name) && !runsS3lfs(git.root, name, text);
    return isDisplaced ? { name, isLefthooks: text?.includes('lefthook') === true } : [];
  });
}

/** Lefthook runs it by itself. */
export async function runsGitLfs(git: Git): Promise<boolean> {
  const { file = '' } = (await hookFiles(git)).find(({ name }) => name === 'pre-push') ?? {};
  return /git[ -]lfs pre-push|lefthook run/.test(readIfExists(file)?.toString() ?? '');
}

function isByHand({ root }: Git, name: HookName, text: Buffer | undefined): boolean {
  return block.read(text).length === 0 && runsS3lfs(root, name, text);
}

async function hookFiles(git: Git): Promise<{ name: HookName; file: string; viaHusky: boolean }[]> {
  const folder = git.config.has('core.hookspath') ? await git.pathOf('hooks') : join(git.commonDir, 'hooks');
  // Husky rewrites its stubs at every install. They run the files of the folder above.
  const isHusky = basename(folder) === '_' && fs.existsSync(join(folder, 'h'));
  return HOOKS.map((name) => {
    const viaHusky = isHusky && !NOT_HUSKYS.includes(name);
    return { name, file: join(viaHusky ? dirname(folder) : folder, name), viaHusky };
  });
}

function obstacle(
  name: HookName,
  file: string,
  text: Buffer | undefined,
  viaHusky: boolean,
): string | undefined {
  if (!text) return 'is a broken link';
  if (!basename(fs.realpathSync(file)).startsWith(name))
    return 'is a link to a script that other hooks may share';
  if (viaHusky) return undefined;
  if (text.includes(0) || (text.toString('latin1', 0, 2) === '#!' && !SHELL.test(text.toString()))) {
    return 'is not a shell script';
  }
  const isDisabled = platform.hasModes && (fs.statSync(file).mode & 0o100) === 0;
  return isDisabled ? 'is not executable, so git does not run it' : undefined;
}

function shimOf(name: HookName): string[] {
  return (readScript('run') + readScript(name)).trimEnd().split('\n');
}

/** One of the package's shell scripts. */
export function readScript(name: string): string {
  const dist = fileURLToPath(new URL('.', import.meta.url));
  return readOwnFile(dist, `../hooks/${name}.sh`).toString().replaceAll('\r\n', '\n');
}

function save(link: string, content: Buffer): void {
  const file = ifExists(() => fs.realpathSync(link)) ?? link;
  const mode = ifExists(() => fs.statSync(file).mode) ?? 0o755;
  createAtomically(file, (temporary) => {
    fs.writeFileSync(temporary, content);
    fs.chmodSync(temporary, mode);
  });
}
