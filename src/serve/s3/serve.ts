import { mkdtempSync, rmSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { openContext, type RepositoryOptions } from '../../clone/session/context.js';
import { Session } from '../../clone/session/session.js';
import { adoptSettings } from '../../clone/settings/skeleton-settings.js';
import { cloneSkeleton, fetchRefs } from '../../git/skeleton.js';
import { once } from '../../support/async.js';
import { ifPossible, misuse } from '../../support/errors.js';
import { listIfExists } from '../../support/files.js';
import { sha256Of } from '../../support/hash.js';
import { isRunning } from '../../support/processes.js';
import { Revisions } from './revisions.js';
import { BUCKET, REGION, withBucketView, type Endpoint } from './server.js';

/** Undefined for a variable that must not be set. */
export type Variables = Record<string, string | undefined>;

export interface ServeOptions {
  /** A git repository to serve in place of the one that holds the current folder. */
  repo?: string;
  /** 0 takes any free one. */
  port: number;
}

/** Runs `work` with the variables that lead S3 clients to the revisions. */
export async function serve<T>(
  options: RepositoryOptions,
  { repo, port }: ServeOptions,
  work: (variables: Variables, bucket: string) => Promise<T>,
): Promise<T> {
  const scratch = repo === undefined ? undefined : makeScratch();
  try {
    const skeleton =
      scratch === undefined ? undefined : await cloneSkeleton(repo ?? '', join(scratch, 'git'));
    if (skeleton && (await skeleton.run(['ls-remote', '--heads', '--tags', 'origin'])) === '')
      throw misuse(`${repo ?? ''} has no commits`, 'push to it first');
    if (skeleton) await fetchRefs(skeleton, ['--depth=1']);
    if (skeleton) await adoptSettings(skeleton, 'HEAD');
    const context = skeleton
      ? { ...options, git: skeleton, cwd: skeleton.root }
      : await openContext('.', options, true);
    // Bad settings are reported now, and not to the first request.
    await Session.run({ ...context, onEvent: undefined }, {}, () => Promise.resolve());
    const revisions = await Revisions.pin(context.git, skeleton && once(() => fetchRefs(skeleton)));
    return await withBucketView(context, revisions, port, (endpoint) => work(variablesFor(endpoint), BUCKET));
  } finally {
    if (scratch !== undefined) rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** Also removes those that killed runs on this machine have left. */
function makeScratch(): string {
  const prefix = `s3lfs-serve-${sha256Of(hostname()).slice(0, 8)}-`;
  for (const name of listIfExists(tmpdir()))
    if (name.startsWith(prefix) && !isRunning(parseInt(name.slice(prefix.length))))
      ifPossible(() => rmSync(join(tmpdir(), name), { recursive: true }));
  return mkdtempSync(join(tmpdir(), `${prefix}${process.pid}-`));
}

function variablesFor({ url, accessKeyId, secretAccessKey }: Endpoint): Variables {
  const { NO_PROXY, no_proxy } = process.env;
  const direct = [no_proxy ?? NO_PROXY ?? [], new URL(url).hostname].flat().filter(Boolean).join();
  return {
    AWS_ENDPOINT_URL: url,
    AWS_ENDPOINT_URL_S3: url,
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
    AWS_REGION: REGION,
    AWS_DEFAULT_REGION: REGION,
    // For Polars and others that use Rust's object_store.
    AWS_ALLOW_HTTP: 'true',
    RCLONE_CONFIG_S3LFS_TYPE: 's3',
    RCLONE_CONFIG_S3LFS_PROVIDER: 'Other',
    RCLONE_CONFIG_S3LFS_ENV_AUTH: 'true',
    RCLONE_CONFIG_S3LFS_ENDPOINT: url,
    NO_PROXY: direct,
    no_proxy: direct,
    AWS_SESSION_TOKEN: undefined,
    AWS_SECURITY_TOKEN: undefined,
    AWS_PROFILE: undefined,
    AWS_DEFAULT_PROFILE: undefined,
    AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: undefined,
  };
}
