import { constants } from 'node:fs';
import { copyFile, open, type FileHandle } from 'node:fs/promises';
import { MiB } from '../../support/units.js';

/** Clones `from` where the file system can. Otherwise it copies from the front, and tells `grown` how far it is. */
export async function copyGrowing(from: string, to: string, grown: (length: number) => void): Promise<void> {
  if (
    await copyFile(from, to, constants.COPYFILE_FICLONE_FORCE).then(
      () => true,
      () => false,
    )
  )
    return;
  const source = await open(from);
  try {
    const target = await open(to, 'w');
    await copy(source, target, grown).finally(() => target.close());
  } finally {
    await source.close();
  }
}

async function copy(source: FileHandle, target: FileHandle, grown: (length: number) => void): Promise<void> {
  const buffer = Buffer.allocUnsafeSlow(4 * MiB);
  for (let length = 0, count; (count = (await source.read(buffer, 0, buffer.length)).bytesRead) > 0;) {
    await target.writeFile(buffer.subarray(0, count));
    grown((length += count));
  }
}
