import { join } from 'node:path';
import { installLfsHooks, removeHooksForLfs } from '../../clone/lfs/hooks.js';
import type { Context } from '../../clone/session/context.js';
import { emitWarning } from '../../clone/session/events.js';
import { submodulesOf } from '../../clone/session/submodules.js';
import { agentSettings, removeAgentSettings } from '../../clone/settings/lfs-agent.js';
import { notePlace } from '../../clone/settings/own-place.js';
import { installHooks, uninstallHooks, type SkippedHook } from '../../git/hooks/hook-files.js';
import { IGNORE_FILE } from '../../git/ignore-rules.js';
import { usesLfsServer } from '../../git/lfs/server-url.js';
import { MarkedBlock } from '../../git/marked-block.js';
import { readIfExists, writeAtomically } from '../../support/files.js';
import { JSON_MANIFEST_FILE, MANIFEST_FILE, SHARD_FOLDER } from '../../worktree/own-files.js';

export interface InstallResult {
  /** Hooks that could not be changed. Until their line is added by hand, s3lfs does not run in them. */
  skipped: SkippedHook[];
}

const MERGED_FILES = [MANIFEST_FILE, JSON_MANIFEST_FILE, `${SHARD_FOLDER}/*.yaml`, IGNORE_FILE];
const MERGE_ATTRIBUTES = MERGED_FILES.map((name) => `/${name} merge=s3lfs`);
const attributesBlock = new MarkedBlock('s3lfs manifest merge');

/** Adds the hooks and the merge driver to this clone and its submodules. No work tree changes, unless its hooks live there. */
export async function install(context: Context, options: { lfs?: boolean }): Promise<InstallResult> {
  const { skipped } = await installHere(context, options);
  for (const submodule of await submodulesOf(context))
    skipped.push(...(await installHere(submodule.context, {})).skipped);
  return { skipped };
}

async function installHere(context: Context, { lfs }: { lfs?: boolean }): Promise<InstallResult> {
  const { git } = context;
  const settings = {
    'merge.s3lfs.name': 's3lfs manifest and ignore rules',
    // Of several merge bases, take their own ancestor: choosing a side there could hide a conflict.
    'merge.s3lfs.recursive': 'binary',
    ...(lfs && (await agentSettings(context))),
  };
  if (lfs || (await usesLfsServer(git))) await installLfsHooks(context);
  await notePlace(git);
  await git.configure(settings);
  writeAttributes(context, MERGE_ATTRIBUTES);
  const skipped = await installHooks(git);
  for (const { file, reason, line } of skipped) {
    emitWarning(context, `left ${file} alone: it ${reason}`, `make it run: ${line}`);
  }
  return { skipped };
}

export async function uninstall(context: Context): Promise<void> {
  for (const each of [{ context }, ...(await submodulesOf(context))]) await uninstallHere(each.context);
}

async function uninstallHere(context: Context): Promise<void> {
  await uninstallHooks(context.git);
  await removeHooksForLfs(context.git);
  await removeAgentSettings(context.git);
  writeAttributes(context, []);
  for (const section of ['s3lfs-install', 'merge.s3lfs']) {
    await context.git.run(['config', '--local', '--remove-section', section], { allow: [128] });
  }
}

function writeAttributes({ git }: Context, lines: string[]): void {
  const file = join(git.commonDir, 'info', 'attributes');
  writeAtomically(file, attributesBlock.write(readIfExists(file), lines));
}
