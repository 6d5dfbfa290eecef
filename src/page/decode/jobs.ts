// What the page asks of its workers.

export interface Angle {
  yaw: number;
  pitch: number;
  zoom: number;
}

export const FIRST_ANGLE: Angle = { yaw: 0.6, pitch: 0.35, zoom: 1 };

export interface Box {
  left: number;
  top: number;
  right: number;
  bottom: number;
}

/** A file's bytes, and the address that they came from. */
export interface Source {
  path: string;
  blob: Blob;
  url: string;
}

/** For each job, what it takes and what it gives. */
export interface Jobs {
  picture: [Source, ImageBitmap];
  thumbnail: [Source, Blob];
  /** The worker keeps it, for `draw`. */
  model: [Source, { extent: number[]; lacksTextures: boolean }];
  draw: [{ angle: Angle; width: number; height: number }, ImageBitmap | undefined];
  difference: [
    { old: ImageBitmap; now: ImageBitmap; tolerance: number },
    { marked: ImageBitmap; changed: number; boxes: Box[] },
  ];
}

export type Reply = { result: unknown } | { refusal: string };

export const DAMAGED = 'This file is damaged, or of a kind that cannot be shown.';
