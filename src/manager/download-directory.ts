import { join } from 'node:path';
import { S3lfsError } from '../support/errors.js';
import { lstatIfExists } from '../support/files.js';
import { platform } from '../support/platform.js';
import { asFolder, transferAll, type DirectoryResult, type Item } from './directory.js';
import type { DownloadFileRequest } from './download-file.js';
import type { DownloadResult } from './download-plan.js';
import type { Transfer } from './events.js';
import type { DirectoryRequest } from './options.js';
import type { Work } from './work.js';

export type DownloadDirectoryRequest = DirectoryRequest<DownloadFileRequest>;

export async function downloadDirectory(
  work: Work,
  request: DownloadDirectoryRequest,
  start: (request: DownloadFileRequest) => Transfer<DownloadFileRequest, DownloadResult>,
): Promise<DirectoryResult> {
  const { directory, recursive = true } = request;
  const prefix = asFolder(request.prefix);
  const found = { items: [] as Item[], skipped: 0 };
  for await (const { objects, prefixes } of work.bucket.pages(prefix, recursive ? undefined : '/')) {
    found.skipped += prefixes.length;
    for (const { key, size } of objects) {
      const path = key.slice(prefix.length);
      if (size === 0 && (path === '' || path.endsWith('/'))) found.skipped++;
      else found.items.push({ path, size });
    }
  }
  return transferAll(work, request, found, {
    // For a large object, the HEAD is worth its cost: it gives the checksum.
    request: ({ path, size }, common) => ({
      ...common,
      file: fileInside(directory, path),
      size: size <= work.settings.partSize ? size : undefined,
    }),
    start,
  });
}

/** A key is a stranger's input. */
function fileInside(directory: string, path: string): string {
  const refuse = (reason: string) =>
    new S3lfsError('unsafe-path', `${JSON.stringify(path)} was not downloaded, because ${reason}`, {
      hint: 'download that object by itself, to a name that you choose',
    });
  const segments = path.split('/');
  if (segments.some((segment) => /^\.{0,2}$|\0/.test(segment)) || platform.refusedPaths?.test(path))
    throw refuse('it does not name a file inside the folder');
  let file = directory;
  for (const segment of segments) {
    file = join(file, segment);
    if (lstatIfExists(file)?.isSymbolicLink()) throw refuse('it leads through a symbolic link');
  }
  return file;
}
