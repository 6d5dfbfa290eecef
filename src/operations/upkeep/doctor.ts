import { existsSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { DEFAULT_RETRIES } from '../../backend/retry.js';
import type { Context } from '../../clone/session/context.js';
import { Session } from '../../clone/session/session.js';
import { AGENT_KEY } from '../../clone/settings/lfs-agent.js';
import { refusalOf } from '../../clone/settings/lfs-store.js';
import { loadSettings } from '../../clone/settings/load-settings.js';
import { notedPlace } from '../../clone/settings/own-place.js';
import { missingHooks } from '../../git/hooks/hook-files.js';
import { ownPlace } from '../../git/launcher.js';
import { usesLfsServer } from '../../git/lfs/server-url.js';
import { findOldGit } from '../../git/version.js';
import { Snapshots } from '../../local/snapshots.js';
import type { Manifest } from '../../manifest/manifest.js';
import { findManifest, readManifest } from '../../manifest/manifest-file.js';
import { contentOf } from '../../store/index.js';
import { sum } from '../../support/collections.js';
import { hasCode, toError } from '../../support/errors.js';
import { folderOnPath } from '../../support/platform.js';
import { count, formatBytes } from '../../support/units.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';
import { checkLfs } from './check-lfs.js';
import { type Finding, probeBucket } from './probe-bucket.js';

const INSTALL = 'run `s3lfs install`';
const ADD_TO_PATH =
  'add the folder that holds the s3lfs command to PATH; `npm prefix --global` shows where npm installs';

export async function doctor(context: Context): Promise<{ findings: Finding[] }> {
  const { git, settings = {} } = context;
  const findings: Finding[] = [];
  const ok = (check: string, message: string) => findings.push({ check, status: 'ok', message });
  const warning = (check: string, message: string, fix?: string) =>
    findings.push({ check, status: 'warning', message, fix });
  const problem = (check: string, message: string, fix?: string) =>
    findings.push({ check, status: 'problem', message, fix });
  async function attempt<T>(check: string, work: () => Promise<T> | T): Promise<T | undefined> {
    try {
      return await work();
    } catch (cause) {
      if (hasCode(cause, 'interrupted')) throw cause;
      const { message, hint } = toError(cause);
      problem(check, message, hint);
      return undefined;
    }
  }

  const oldGit = await findOldGit();
  if (oldGit) problem('git', oldGit.message, oldGit.hint);

  // A commit from before `lfs init` has no manifest, and needs none.
  const isServed = await usesLfsServer(git);
  const manifest = await attempt('manifest', () => (isServed ? findManifest(git) : readManifest(git)));
  if (manifest) {
    const ignoredBy = (await git.ignoringRules([MANIFEST_FILE])).get(MANIFEST_FILE);
    if (ignoredBy !== undefined && !(await git.indexedPaths()).has(MANIFEST_FILE))
      problem(
        'manifest',
        `git ignores it, by the rule ${ignoredBy}`,
        `run \`git add --force ${MANIFEST_FILE}\``,
      );
    else ok('manifest', `format ${manifest.format}, ${count(manifest.entries.size, 'file')}`);
  }
  const warnings: string[] = [];
  const isConfigured = await attempt('config', () =>
    loadSettings(git, manifest?.header ?? {}, settings, (message) => warnings.push(message)),
  );
  if (isConfigured && warnings.length > 0) warning('config', warnings.join('; '), 'correct or remove it');
  else if (isConfigured) ok('config', 'valid');

  if (isServed) findings.push(...((await attempt('Git LFS', () => checkLfs(context))) ?? []));
  // A repository whose files are all Git LFS's needs neither the hooks nor the driver.
  if (!isServed || manifest?.entries.size) {
    const missing = await missingHooks(git);
    if (missing.length > 0) problem('hooks', `missing or outdated: ${missing.join(', ')}`, INSTALL);
    else ok('hooks', 'installed');
    const [, noted] = notedPlace(git);
    if (noted !== undefined && noted !== ownPlace()[1] && existsSync(noted))
      warning('hooks', `they run another copy of s3lfs, ${noted}`, INSTALL);
    const usesDriver = (await git.line(['check-attr', 'merge', '--', MANIFEST_FILE])).endsWith(': s3lfs');
    if (usesDriver && git.config.has('merge.s3lfs.driver')) ok('merge driver', 'registered');
    else problem('merge driver', 'not registered', INSTALL);
  }
  const agent = git.value(AGENT_KEY) ?? '';
  if (isAbsolute(agent) && !existsSync(agent)) problem('Git LFS agent', `${agent} has gone`, INSTALL);
  if (folderOnPath('s3lfs') !== undefined) ok('PATH', 'has s3lfs');
  else warning('PATH', 'has no s3lfs, so hooks stop working if Node or this copy moves', ADD_TO_PATH);
  const snapshots = new Snapshots(git).list();
  const amount = `${count(snapshots.size, 'version')} (${formatBytes(sum(snapshots.values(), (size) => size))})`;
  if (snapshots.size > 0)
    warning('pending uploads', `only this disk has ${amount}`, 'run `s3lfs push --all`');
  else ok('pending uploads', 'none');

  if (
    manifest &&
    isConfigured &&
    !(isServed && settings.endpointUrl === undefined && refusalOf(git, manifest.header, isConfigured))
  ) {
    const retries = isConfigured.retries ?? DEFAULT_RETRIES;
    const quiet = { ...context, settings: { ...settings, retries }, onEvent: undefined };
    const probed = await attempt('bucket', () =>
      Session.run(quiet, manifest.header, (session) =>
        probeBucket(session.remote(manifest.header), sampleOf(manifest, snapshots)),
      ),
    );
    findings.push(...(probed ?? []));
  }
  return { findings };
}

/** The smallest asset that should be in the bucket. */
function sampleOf({ entries }: Manifest, pending: Map<string, number>) {
  const [[path, entry] = []] = [...entries]
    .filter(([, { sha256 }]) => !pending.has(sha256))
    .sort(([, a], [, b]) => (a.size ?? 0) - (b.size ?? 0));
  return path === undefined || !entry ? undefined : contentOf(path, entry);
}
