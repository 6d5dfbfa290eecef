import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { systemCode } from '../../support/errors.js';
import { ifExists, readAt, remove, TEMPORARY_SUFFIX, writeDurably } from '../../support/files.js';
import { makeFolders, share } from '../../support/sharing.js';
import { compareText } from '../../support/text.js';
import type { Backend, ObjectInfo } from '../backend.js';
import { pace } from '../bandwidth.js';
import { bytesOf } from '../body.js';
import { replaced, tooLarge, tooShort } from '../object-errors.js';
import { Folder, later, MARKER } from './folder.js';
import { folderMultipart } from './multipart.js';

/** Objects as files under `root`. Listings take no delimiter. */
export function folderBackend(root: string): Backend {
  const folder = new Folder(root);

  function deleteObject(key: string): void {
    folder.require('writing');
    remove(folder.fileOf(key));
  }

  return {
    ...folderMultipart(folder),
    createBucket: () => later(() => folder.create()),
    isVersioned: () => Promise.resolve(false),
    defaultEncryption: () => Promise.resolve(undefined),
    async put(key, body, { bandwidth, signal, parameters }) {
      folder.require('writing');
      await pace(bandwidth, body.length, signal);
      if (parameters?.IfNoneMatch) createExclusively(key, folder.fileOf(key), await bytesOf(body));
      else writeDurably(folder.fileOf(key), await bytesOf(body));
      return {};
    },
    get: (key, limit) =>
      later(() =>
        folder.read(key, (descriptor) => {
          if (fs.fstatSync(descriptor).size > limit) throw tooLarge(key);
          return fs.readFileSync(descriptor);
        }),
      ),
    async getRange(key, start, into, { bandwidth, signal }) {
      await pace(bandwidth, into.length, signal);
      if (folder.read(key, (descriptor) => readAt(descriptor, into, start)) < into.length)
        throw tooShort(key);
    },
    size: (key) => later(() => folder.sizeOf(key)),
    list: ({ prefix }) =>
      later(() => ({ objects: listFolder(folder, prefix), prefixes: [], now: new Date() })),
    delete: (key) => later(() => deleteObject(key)),
    deleteMany: (keys) => Promise.resolve(keys),
  };
}

/** Not every share has hard links, which alone could make the file appear both whole and only once. */
function createExclusively(key: string, file: string, bytes: Uint8Array): void {
  makeFolders(dirname(file));
  try {
    fs.writeFileSync(file, bytes, { flag: 'wx' });
    share(file);
  } catch (error) {
    throw systemCode(error) === 'EEXIST' ? replaced(key) : error;
  }
}

function listFolder(folder: Folder, prefix: string): ObjectInfo[] {
  folder.require('reading');
  const objects: ObjectInfo[] = [];
  const visit = (parent: string) => {
    for (const entry of ifExists(() => fs.readdirSync(folder.fileOf(parent), { withFileTypes: true })) ??
      []) {
      const key = parent + entry.name;
      if (!key.startsWith(prefix) || key.endsWith(TEMPORARY_SUFFIX) || key === MARKER) continue;
      if (entry.isDirectory()) visit(`${key}/`);
      const stats = entry.isDirectory() ? undefined : ifExists(() => fs.statSync(folder.fileOf(key)));
      if (stats) objects.push({ key, size: stats.size, modified: stats.mtime });
    }
  };
  visit(prefix.slice(0, prefix.lastIndexOf('/') + 1));
  return objects.sort((a, b) => compareText(a.key, b.key));
}
