import { getOrSet } from '../../support/collections.js';
import type { FileInfo, FolderInfo } from './answers.js';
import { hasThumbnail } from './media.js';
import { View } from './views.js';

/** What lies directly in a folder, folders first, or with `find`, each file under it whose path has that text. */
export async function listFolder(view: View, folder: string, find: string) {
  const start = folder === '' ? '' : `${folder}/`;
  const text = find.normalize().toLowerCase();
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
