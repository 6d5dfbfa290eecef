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

/** A thumbnail is the picture itself, scaled by the browser. */
const MAX_THUMBNAIL_BYTES = 16 * MiB;

export function extensionOf(path: string): string {
  return /[^/]\.([^./]+)$/.exec(path)?.[1]?.toLowerCase() ?? '';
}

export function mediaTypeOf(path: string): string {
  return TYPES.get(extensionOf(path)) ?? 'application/octet-stream';
}

export function isPicture(path: string): boolean {
  return mediaTypeOf(path).startsWith('image/');
}

export function hasThumbnail({ path, size = 0 }: { path: string; size?: number }): boolean {
  return isPicture(path) && size <= MAX_THUMBNAIL_BYTES;
}
