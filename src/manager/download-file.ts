import { realpathSync, statSync } from 'node:fs';
import { mkdir, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { hasCode, misuse } from '../support/errors.js';
import { ifExists, remove, temporaryBeside } from '../support/files.js';
import { renameFile } from '../support/platform.js';
import { DownloadPlan, type DownloadRequest, type DownloadResult } from './download-plan.js';
import { DownloadFailedError } from './errors.js';
import type { Work } from './work.js';

export interface DownloadFileRequest extends DownloadRequest {
  file: string;
}

/** A second mismatch shows that the damage is in the store. */
const MAX_ATTEMPTS = 2;

export async function downloadFile(work: Work, request: DownloadFileRequest): Promise<DownloadResult> {
  const { key, file } = request;
  if (ifExists(() => statSync(file))?.isFile() === false)
    throw misuse(`${file} is not a regular file`, 'name a file to write');
  for (let attempt = 1; ; attempt++) {
    try {
      return await download(work, await DownloadPlan.make(work, request), request);
    } catch (error) {
      if (!hasCode(error, 'checksum-mismatch')) throw new DownloadFailedError(key, error);
      work.job.corrupted(error);
      if (attempt === MAX_ATTEMPTS) throw error;
    }
  }
}

async function download(
  { job, bucket }: Work,
  plan: DownloadPlan,
  { key, file: named }: DownloadFileRequest,
) {
  // As with any write, a link is followed and a file keeps its mode.
  const file = ifExists(() => realpathSync(named)) ?? named;
  const mode = ifExists(() => statSync(file).mode);
  const { scheduler } = job;
  const { size, checksum } = plan;
  job.start(size);
  await mkdir(dirname(file), { recursive: true });
  const temporary = temporaryBeside(file);
  const handle = await open(temporary, 'wx', mode === undefined ? 0o666 : 0o600);
  try {
    const input = { key: bucket.prefix + key, parameters: bucket.parameters, file: temporary };
    const result = await plan.run(scheduler.workers, (selection) =>
      job.progress.count((counter) =>
        bucket.requester.run('getToFile', { ...input, selection, counter }, selection.range?.length ?? size),
      ),
    );
    if (checksum)
      await scheduler.run(
        'validate',
        { key, checksum, body: { file: temporary, start: 0, length: size } },
        size,
      );
    await handle.truncate(size);
    if (mode !== undefined) await handle.chmod(mode & 0o777);
    await handle.sync();
    await handle.close();
    scheduler.signal.throwIfAborted();
    renameFile(temporary, file);
    return result;
  } catch (error) {
    await handle.close();
    remove(temporary);
    throw error;
  }
}
