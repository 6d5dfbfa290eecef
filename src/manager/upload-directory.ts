import type { BigIntStats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { misuse } from '../support/errors.js';
import { type DirectoryResult, type Item, transferAll } from './directory.js';
import type { Transfer } from './events.js';
import type { DirectoryRequest } from './options.js';
import type { UploadFileRequest, UploadResult } from './upload.js';
import type { Work } from './work.js';

export interface UploadDirectoryRequest extends DirectoryRequest<UploadFileRequest> {
  /** By default, symbolic links are skipped. One that leads to a folder above it fails. */
  followSymlinks?: boolean;
}

export async function uploadDirectory(
  work: Work,
  request: UploadDirectoryRequest,
  start: (request: UploadFileRequest) => Transfer<UploadFileRequest, UploadResult>,
): Promise<DirectoryResult> {
  const { directory, recursive = true, followSymlinks = false } = request;
  const found = { items: [] as Item[], skipped: 0 };

  /** `above` identifies the folders that lead to `path`. */
  async function visit(path: string, above: string[]): Promise<void> {
    work.job.scheduler.signal.throwIfAborted();
    const stats = await stat(join(directory, path), { bigint: true });
    if (stats.isFile()) found.items.push({ path, size: Number(stats.size) });
    else if (stats.isDirectory() && (path === '' || recursive)) await enter(path, stats, above);
    else found.skipped++;
  }

  async function enter(path: string, stats: BigIntStats, above: string[]): Promise<void> {
    const identity = `${stats.dev}:${stats.ino}`;
    if (stats.ino !== 0n && above.includes(identity))
      throw misuse(`${path} is a link to a folder that holds it`, 'remove the link, or filter it out');
    for (const entry of await readdir(join(directory, path), { withFileTypes: true })) {
      const inner = path === '' ? entry.name : `${path}/${entry.name}`;
      if (entry.isSymbolicLink() && !followSymlinks) found.skipped++;
      else
        await visit(inner, [...above, identity]).catch((problem: unknown) =>
          found.items.push({ path: inner, size: 0, problem }),
        );
    }
  }

  if (!(await stat(directory).catch(() => undefined))?.isDirectory())
    throw misuse(`${directory} is not a folder`, 'name a folder to upload');
  await visit('', []);
  return transferAll(work, request, found, {
    request: ({ path }, common) => ({ ...common, file: join(directory, path) }),
    start,
  });
}
