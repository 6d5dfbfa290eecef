import { addHooksForLfs, installLfsHooks, removeHooksForLfs } from '../../clone/lfs/hooks.js';
import { openContext, type Context, type RepositoryOptions } from '../../clone/session/context.js';
import { emitWarning } from '../../clone/session/events.js';
import { removeAgentSettings } from '../../clone/settings/lfs-agent.js';
import { addressOf, lfsHeader, pinStore, refusalOf } from '../../clone/settings/lfs-store.js';
import { loadSettings } from '../../clone/settings/load-settings.js';
import { normalUrl } from '../../clone/settings/locate-store.js';
import { runForUser } from '../../git/attached.js';
import { Git } from '../../git/git.js';
import { namesLfsServer, unpinServer, usesLfsServer } from '../../git/lfs/server-url.js';
import {
  ACCEPTED_KEY,
  acceptStore,
  connectLfs,
  disconnectLfs,
  hasNetrcInTheWay,
} from '../../git/lfs/user-config.js';
import { runOutsideClone, userValues } from '../../git/user-config.js';
import { UserKey } from '../../local/user-key.js';
import type { Header } from '../../manifest/header.js';
import { misuse, S3lfsError } from '../../support/errors.js';
import { PROXIED_HOST } from '../../support/loopback.js';

export interface LfsInstallResult {
  /** The stores besides AWS that this user's repositories may name. */
  accepted: string[];
}

/**
 * Sets this user up, in their own git config. It accepts the endpoint in `options`, and with `thisStore`, the one that
 * the repository in `folder` names.
 */
export async function lfsInstall(
  folder: string,
  options: RepositoryOptions,
  { thisStore = false } = {},
): Promise<LfsInstallResult> {
  const { endpointUrl } = loadSettings(undefined, {}, options.settings);
  await requireGitLfs();
  // `git lfs install` would take over filters that were set to skip downloads.
  if ((await userValues('filter.lfs.clean')).length === 0)
    await runOutsideClone(['lfs', 'install', '--skip-repo']);
  UserKey.load();
  await connectLfs();
  if (endpointUrl !== undefined && options.settings?.endpointUrl !== undefined)
    await acceptStore(normalUrl(endpointUrl));

  const context = await openContext(folder, { ...options, settings: {} }, true).catch(() => undefined);
  if (context && (await usesLfsServer(context.git))) {
    const header = await lfsHeader(context.git);
    await adoptClone(context, header);
    const settings = loadSettings(context.git, header);
    const [address, refusal] = [addressOf(header, settings), refusalOf(context.git, header, settings)];
    if (thisStore && address !== undefined) await acceptStore(address);
    else if (refusal) emitWarning(options, refusal.message, refusal.hint);
  } else if (thisStore) {
    throw misuse(
      'this folder is in no repository whose Git LFS files s3lfs serves',
      'name the store with --endpoint-url',
    );
  }
  return { accepted: await userValues(ACCEPTED_KEY) };
}

/**
 * For a clone that was made without Git LFS's files. Where s3lfs serves them, it sets this user up, and accepts the
 * repository's store for this clone alone; a sync then gets them. From any other server it downloads them, or those that
 * `only` names.
 */
export async function fillLfsClone(
  context: Context,
  { only = [], downloads = true }: { only?: string[]; downloads?: boolean },
): Promise<void> {
  const { git } = context;
  if (namesLfsServer(git)) {
    const header = await lfsHeader(git);
    const address = addressOf(header, loadSettings(git, header));
    if (address !== undefined) await git.configure({ [ACCEPTED_KEY]: address });
    await lfsInstall(git.root, { ...context, settings: {} });
    return;
  }
  if (!downloads || !git.config.has('filter.lfs.clean')) return;
  if ((await git.run(['ls-files', '--', ':(attr:filter=lfs)'])) === '') return;
  // Git LFS parts the patterns at commas.
  const include =
    only.length > 0 ? [`--include=${only.map((pattern) => pattern.replaceAll(',', '?')).join()}`] : [];
  await runForUser(['lfs', 'pull', ...include], { cwd: git.root, interactive: true });
}

/** Undoes `lfsInstall`, for this user and for the clone in `folder`. */
export async function lfsUninstall(folder: string): Promise<void> {
  await disconnectLfs();
  const git = await Git.open(folder, { mayBeBare: true }).catch(() => undefined);
  if (git) await unpinServer(git);
  if (git) await removeHooksForLfs(git);
}

/** For the script that runs Git LFS, when it finds a new `.netrc`, or a clone without the push guard. */
export async function repairLfsSetup(folder: string): Promise<void> {
  if (hasNetrcInTheWay() && (await userValues(`url.http://${PROXIED_HOST}/lfs.insteadOf`)).length === 0)
    await connectLfs();
  const git = await Git.open(folder).catch(() => undefined);
  if (git) await addHooksForLfs(git);
}

export async function adoptClone(context: Context, header: Header): Promise<void> {
  const { git, settings } = context;
  await removeAgentSettings(git);
  await pinStore(git, header, loadSettings(git, header, settings));
  if (!git.isBare) await installLfsHooks(context);
}

export async function requireGitLfs(): Promise<void> {
  await runOutsideClone(['lfs', 'version']).catch((cause: unknown) => {
    throw new S3lfsError('git', 'Git LFS was not found', {
      hint: 'install it, and run the command again',
      cause,
    });
  });
}
