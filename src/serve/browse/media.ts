import { MiB } from '../../support/units.js';

/** Any other file is served as plain bytes, which a browser saves and never runs. */
const TYPES = new Map(
  Object.entries({
    'image/png': 'png apng',
    'image/jpeg': 'jpg jpeg',
    'image/gif': 'gif',
    'image/webp': 'webp',
    'image/avif': 'avif',
    'image/bmp': 'bmp',
    'image/x-icon': 'ico',
    'image/svg+xml': 'svg',
    'audio/mpeg': 'mp3',
    'audio/wav': 'wav',
    'audio/ogg': 'ogg oga opus',
    'audio/flac': 'flac',
    'audio/mp4': 'm4a',
    'audio/aac': 'aac',
    'video/mp4': 'mp4 m4v',
    'video/quicktime': 'mov',
    'video/webm': 'webm',
    'video/x-matroska': 'mkv',
    'text/csv': 'csv',
    'text/tab-separated-values': 'tsv',
    'text/plain': 'txt md json jsonl yaml yml xml html htm log obj gltf usda',
  }).flatMap(([type, extensions]) => extensions.split(' ').map((extension) => [extension, type] as const)),
);

/** A picture is read whole, so these are the most that are shown. */
export const LIMITS = { thumbnailBytes: 128 * MiB, previewBytes: 1024 * MiB, pixels: 100_000_000 };

/** The formats that the page decodes by itself. */
const DECODED = new Set('psd psb tga exr tif tiff kra blend gltf glb'.split(' '));

export function extensionOf(path: string): string {
  return /[^/]\.([^./]+)$/.exec(path)?.[1]?.toLowerCase() ?? '';
}

export function mediaTypeOf(path: string): string {
  return TYPES.get(extensionOf(path)) ?? 'application/octet-stream';
}

export function isDecoded(path: string): boolean {
  return DECODED.has(extensionOf(path));
}

export function isModel(path: string): boolean {
  return ['gltf', 'glb'].includes(extensionOf(path));
}

export function isPicture(path: string): boolean {
  return !isModel(path) && (isDecoded(path) || mediaTypeOf(path).startsWith('image/'));
}

/** How many of a file's bytes its picture takes. Blender puts its own at the start. */
export function bytesToShow({ path, size = 0 }: { path: string; size?: number }): number {
  return extensionOf(path) === 'blend' ? Math.min(size || Infinity, 4 * MiB) : size;
}

export function hasThumbnail(file: { path: string; size?: number }): boolean {
  return (isPicture(file.path) || isModel(file.path)) && bytesToShow(file) <= LIMITS.thumbnailBytes;
}
