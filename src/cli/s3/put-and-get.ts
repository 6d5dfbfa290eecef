import type { Command } from 'commander';
import { statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { DEFINITIONS } from '../../clone/settings/settings.js';
import type { DirectoryResult } from '../../manager/directory.js';
import type { TransferManagerOptions, TransferRequest } from '../../manager/options.js';
import { misuse, S3lfsError, systemCode } from '../../support/errors.js';
import { ifExists } from '../../support/files.js';
import { count, formatBytes, MiB } from '../../support/units.js';
import { type Cli, valueOf } from '../cli.js';
import type { CommonFlags } from '../run-command.js';
import { summarise } from '../summary.js';
import { formatUrl, parseUrl } from './url.js';
import { failureOf, type Outcome, type Tools, withManager } from './with-manager.js';

interface Flags extends CommonFlags {
  chunksize?: number;
  parallel?: number;
  recursive?: boolean;
  createBucket?: boolean;
  resume?: boolean;
}

const CHUNK_SIZE = {
  parse: (text: string) => (/^\d+$/.test(text) && Number(text) <= 5120 ? Number(text) : undefined),
  expected: 'a whole number of MiB up to 5120, or 0 for one request',
};

export function addPut(cli: Cli): void {
  const examples = [
    's3 put film.mov s3://my-bucket/footage/',
    's3 put --recursive art s3://my-bucket/art',
    's3 put - s3://my-bucket/dump.tar < dump.tar',
  ];
  withTransferOptions(cli.command('put <file> <url>', 'upload a file; - is stdin', examples))
    .option('--create-bucket', 'create the bucket if it does not exist')
    .option(
      '--resume',
      'carry on from the stored parts of an earlier attempt, and keep them if this one fails',
    )
    .action((file: string, url: string, flags: Flags) =>
      withManager(cli, flags, (tools) => put(tools, file, url, flags), tuning(flags)),
    );
}

export function addGet(cli: Cli): void {
  const examples = [
    's3 get s3://my-bucket/footage/film.mov',
    's3 get --recursive s3://my-bucket/art art',
    's3 get s3://my-bucket/dump.tar - | tar t',
  ];
  withTransferOptions(
    cli.command('get <url> [file]', 'download an object, replacing the file; - is stdout', examples),
  ).action((url: string, file: string | undefined, flags: Flags) =>
    withManager(cli, flags, (tools) => get(tools, url, file ?? '.', flags), tuning(flags)),
  );
}

function withTransferOptions(command: Command): Command {
  return command
    .option(
      '--chunksize <MiB>',
      'the size of each part (default: 8); 0 uses one request',
      valueOf(CHUNK_SIZE),
    )
    .option('--parallel <n>', 'requests in flight; the same as --workers', valueOf(DEFINITIONS.workers))
    .option('-r, --recursive', 'a folder and all that is in it');
}

function tuning({ chunksize, parallel }: Flags): TransferManagerOptions {
  return {
    ...(parallel && { concurrency: parallel }),
    ...(chunksize === 0
      ? { multipart: false, downloadBy: 'single' }
      : chunksize && { partSize: chunksize * MiB }),
  };
}

async function put(tools: Tools, file: string, url: string, flags: Flags): Promise<Outcome> {
  const { manager, signal } = tools;
  const { bucket, key } = parseUrl(url);
  const isPrefix = key === '' || key.endsWith('/');
  if (file === '-' && (isPrefix || flags.recursive))
    throw misuse('stdin needs the URL of one object', 'use the form s3://bucket/key');
  if (!flags.recursive && isFolder(file)) throw misuse(`${file} is a folder`, 'add --recursive');
  if (flags.createBucket) await manager.createBucket({ bucket, signal });
  const request = { ...watched(tools, 'upload'), bucket, resume: flags.resume };
  if (flags.recursive)
    return ofFolder(
      'Uploaded',
      bucket,
      await manager.uploadDirectory({ ...request, directory: file, prefix: key, onFailure: 'continue' }),
    );
  const result = await (file === '-'
    ? manager.uploadStream({ ...request, key, body: process.stdin })
    : manager.uploadFile({ ...request, key: isPrefix ? key + basename(file) : key, file }));
  const resumed =
    result.resumedBytes > 0 ? `, of which ${formatBytes(result.resumedBytes)} was already there` : '';
  return [
    result,
    {
      summary: summarise(
        `Uploaded ${formatBytes(result.size)} to ${formatUrl(bucket, result.key)}${resumed}`,
        {},
      ),
    },
  ];
}

async function get(tools: Tools, url: string, target: string, flags: Flags): Promise<Outcome> {
  const { manager } = tools;
  const { bucket, key } = parseUrl(url);
  const request = { ...watched(tools, 'download'), bucket };
  if (target === '-' && (flags.recursive ?? flags.json))
    throw misuse('stdout takes one object, and nothing else', 'name a file or a folder');
  if (flags.recursive) {
    const result = await manager.downloadDirectory({
      ...request,
      directory: target,
      prefix: key,
      onFailure: 'continue',
    });
    if (result.transferred + result.failed + result.skipped > 0)
      return ofFolder('Downloaded', bucket, result);
    throw new S3lfsError('not-found', `there is nothing under ${url}`, {
      hint: 'see `s3lfs s3 ls`; one object needs no --recursive',
    });
  }
  if (key === '' || key.endsWith('/')) throw misuse(`${url} is a folder`, 'add --recursive');
  if (target === '-') {
    await manager
      .downloadStream({ ...request, key, destination: process.stdout, end: false })
      .catch(unlessPipeClosed);
    return [{}, {}];
  }
  const file = isFolder(target) || /[/\\]$/.test(target) ? join(target, basename(key)) : target;
  const result = await manager.downloadFile({ ...request, key, file });
  return [
    { ...result, file },
    { summary: summarise(`Downloaded ${formatBytes(result.size)} to ${file}`, {}) },
  ];
}

function watched({ reporter, signal }: Tools, phase: 'upload' | 'download'): TransferRequest {
  return {
    signal,
    listeners: [
      ({ type, progress: { bytes, total = bytes } }) => {
        if (type === 'progressed')
          reporter.event({ type: 'progress', phase, doneBytes: bytes, totalBytes: total });
      },
    ],
  };
}

function ofFolder(verb: string, bucket: string, { errors, ...result }: DirectoryResult): Outcome {
  const { transferred, bytes, skipped, failed } = result;
  const failures = errors.map(({ key, error }) => failureOf(formatUrl(bucket, key), error));
  return [
    { ...result, failures },
    {
      summary: summarise(`${verb} ${count(transferred, 'file')} (${formatBytes(bytes)})`, {
        skipped,
        failed,
      }),
    },
  ];
}

function unlessPipeClosed(error: unknown): void {
  let cause = error;
  while (cause instanceof S3lfsError) cause = cause.cause;
  if (systemCode(cause) !== 'EPIPE') throw error;
}

function isFolder(path: string): boolean {
  return ifExists(() => statSync(path))?.isDirectory() ?? false;
}
