import { rmSync, statSync } from 'node:fs';
import { listIfExists, readIfExists, TEMPORARY_SUFFIX, writeAtomically } from '../../support/files.js';
import { randomId } from '../../support/hash.js';
import type { Multipart } from '../backend.js';
import { pace } from '../bandwidth.js';
import { bytesOf, md5Of } from '../body.js';
import { later, type Folder } from './folder.js';

/** An upload is a folder that listings pass over. It has the key in a file, and each part under its tag. */
export function folderMultipart(folder: Folder): Multipart {
  const within = (upload: string, name = '') => `${upload}${TEMPORARY_SUFFIX}/${name}`;
  const drop = (upload: string) => rmSync(folder.fileOf(within(upload)), { recursive: true, force: true });

  return {
    copy: (from, to) => later(() => folder.assemble(to, [{ key: from }])),
    createUpload: (key) =>
      later(() => {
        folder.require('writing');
        const upload = randomId();
        writeAtomically(folder.fileOf(within(upload, 'key')), key);
        return upload;
      }),
    async putPart(_key, { upload, number }, body, { bandwidth, signal }) {
      await pace(bandwidth, body.length, signal);
      const tag = `${number}-${(await md5Of(body, signal)).toString('hex')}`;
      writeAtomically(folder.fileOf(within(upload, tag)), await bytesOf(body));
      return tag;
    },
    copyPart: (_key, { upload, number }, from) =>
      later(() => {
        folder.assemble(within(upload, String(number)), [from]);
        return String(number);
      }),
    completeUpload: (key, upload, tags) =>
      later(() => {
        folder.assemble(
          key,
          tags.map((tag) => ({ key: within(upload, tag) })),
        );
        drop(upload);
        return {};
      }),
    abortUpload: (_key, upload) => later(() => drop(upload)),
    listUploads: (prefix) =>
      later(() =>
        listIfExists(folder.root).flatMap((name) => {
          if (!name.endsWith(TEMPORARY_SUFFIX)) return [];
          const uploadId = name.slice(0, -TEMPORARY_SUFFIX.length);
          const file = folder.fileOf(within(uploadId, 'key'));
          const key = readIfExists(file)?.toString();
          return key?.startsWith(prefix) ? { key, uploadId, started: statSync(file).mtime } : [];
        }),
      ),
    listParts: (_key, upload) =>
      later(() => {
        const tags = listIfExists(folder.fileOf(within(upload))).filter((name) => /^\d+-/.test(name));
        return new Map(tags.map((tag) => [parseInt(tag), tag]));
      }),
  };
}
