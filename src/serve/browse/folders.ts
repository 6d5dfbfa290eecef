import { getOrSet } from '../../support/collections.js';
import { PAGE_SIZE, type FileInfo, type FolderInfo, type Page } from './answers.js';
import { hasThumbnail } from './media.js';
import type { View } from './view.js';

/** A path as it was given, and then without the stray slashes and spaces of one that was pasted. */
export function spellingsOf(path: string): string[] {
  return [...new Set([path, path.replace(/^[\s/]+|[\s/]+$/g, '')])].filter((each) => !/^\/|\/$/.test(each));
}

export function pageOf<T>(items: T[], page: string): Page<T> {
  const start = PAGE_SIZE * Math.max(0, (parseInt(page) || 1) - 1);
  return { total: items.length, items: items.slice(start, start + PAGE_SIZE) };
}

/** What lies directly in a folder, folders first, or with `find`, each file under it whose path has that text. */
export async function listFolder(view: View, folder: string, find: string) {
  const start = folder === '' ? '' : `${folder}/`;
  const text = find.trim().normalize().toLowerCase();
  const whole: FolderInfo = { path: folder, files: 0, size: 0 };
  const folders = new Map<string, FolderInfo>();
  const files: FileInfo[] = [];
  for (const file of await view.list(folder)) {
    const { path } = file;
    if (text && !path.slice(start.length).normalize().toLowerCase().includes(text)) continue;
    addTo(whole, file);
    const end = text ? -1 : path.indexOf('/', start.length);
    if (end < 0) files.push(file);
    else
      addTo(
        getOrSet(folders, path.slice(0, end), () => ({ path: path.slice(0, end), files: 0, size: 0 })),
        file,
      );
  }
  return { items: [...folders.values(), ...files], files: whole.files, size: whole.size };
}

function addTo(folder: FolderInfo, file: FileInfo): void {
  folder.files++;
  folder.size = folder.size === undefined || file.size === undefined ? undefined : folder.size + file.size;
  if (!folder.cover && hasThumbnail(file)) folder.cover = file;
}
