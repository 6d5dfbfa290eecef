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
import { findManifest, readManifest } from '../../manifest/manifest-file.js';
import type { Manifest } from '../../manifest/manifest.js';
import { contentOf } from '../../store/index.js';
import { sum } from '../../support/collections.js';
import { hasCode, toError } from '../../support/errors.js';
import { folderOnPath } from '../../support/platform.js';
import { count, formatBytes } from '../../support/units.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';
import { checkLfs } from './check-lfs.js';
import { type Finding, probeBucket } from './probe-bucket.js';

const INSTALL = 'run `s3lfs install`';

export async function doctor(context: Context): Promise<{ findings: Finding[] }> {
  const { git, settings = {} } = context;
  const findings: Finding[] = [];
  const judge = (check: string, isFine: boolean, good: string, bad: Omit<Finding, 'check'>) =>
    findings.push(isFine ? { check, status: 'ok', message: good } : { check, ...bad });
  async function attempt<T>(check: string, work: () => Promise<T> | T): Promise<T | undefined> {
    try {
      return await work();
    } catch (cause) {
      if (hasCode(cause, 'interrupted')) throw cause;
      const { message, hint } = toError(cause);
      findings.push({ check, status: 'problem', message, fix: hint });
      return undefined;
    }
  }

  const oldGit = await findOldGit();
  if (oldGit) findings.push({ check: 'git', status: 'problem', message: oldGit.message, fix: oldGit.hint });

  // A commit from before `lfs init` has no manifest, and needs none.
  const isServed = await usesLfsServer(git);
  const manifest = await attempt('manifest', () => (isServed ? findManifest(git) : readManifest(git)));
  if (manifest) {
    const ignoredBy = (await git.ignoringRules([MANIFEST_FILE])).get(MANIFEST_FILE);
    const isHidden = ignoredBy !== undefined && !(await git.indexedPaths()).has(MANIFEST_FILE);
    judge('manifest', !isHidden, `format ${manifest.format}, ${count(manifest.entries.size, 'file')}`, {
      status: 'problem',
      message: `git ignores it, by the rule ${ignoredBy ?? ''}`,
      fix: `run \`git add --force ${MANIFEST_FILE}\``,
    });
  }
  const warnings: string[] = [];
  const isConfigured = await attempt('config', () =>
    loadSettings(git, manifest?.header ?? {}, settings, (message) => warnings.push(message)),
  );
  if (isConfigured)
    judge('config', warnings.length === 0, 'valid', {
      status: 'warning',
      message: warnings.join('; '),
      fix: 'correct or remove it',
    });

  if (isServed) findings.push(...((await attempt('Git LFS', () => checkLfs(context))) ?? []));
  // A repository whose files are all Git LFS's needs neither the hooks nor the driver.
  if (!isServed || manifest?.entries.size) {
    const missing = await missingHooks(git);
    judge('hooks', missing.length === 0, 'installed', {
      status: 'problem',
      message: `missing or outdated: ${missing.join(', ')}`,
      fix: INSTALL,
    });
    const [, noted] = notedPlace(git);
    if (noted !== undefined && noted !== ownPlace()[1] && existsSync(noted))
      findings.push({
        check: 'hooks',
        status: 'warning',
        message: `they run another copy of s3lfs, ${noted}`,
        fix: INSTALL,
      });
    const usesDriver = (await git.run(['check-attr', 'merge', '--', MANIFEST_FILE]))
      .trim()
      .endsWith(': s3lfs');
    judge('merge driver', usesDriver && git.config.has('merge.s3lfs.driver'), 'registered', {
      status: 'problem',
      message: 'not registered',
      fix: INSTALL,
    });
  }
  const agent = git.config.get(AGENT_KEY)?.at(-1) ?? '';
  if (isAbsolute(agent) && !existsSync(agent))
    findings.push({ check: 'Git LFS agent', status: 'problem', message: `${agent} has gone`, fix: INSTALL });

  judge('PATH', folderOnPath('s3lfs') !== undefined, 'has s3lfs', {
    status: 'warning',
    message: 'has no s3lfs, so hooks stop working if Node or this copy moves',
    fix: 'add the folder that holds the s3lfs command to PATH; `npm prefix --global` shows where npm installs',
  });
  const snapshots = new Snapshots(git).list();
  const pending = [...snapshots.values()];
  judge('pending uploads', pending.length === 0, 'none', {
    status: 'warning',
    message: `only this disk has ${count(pending.length, 'version')} (${formatBytes(sum(pending, (size) => size))})`,
    fix: 'run `s3lfs push --all`',
  });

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
