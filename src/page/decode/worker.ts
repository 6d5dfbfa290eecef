import { extensionOf, isModel } from '../../serve/browse/media.js';
import { difference } from './difference.js';
import { DAMAGED, FIRST_ANGLE, type Jobs, type Reply, type Source } from './jobs.js';
import type { Model } from './model.js';
import { decodeNative, Refusal } from './pixels.js';

const THUMBNAIL_PIXELS = 360;

const DECODERS = new Map(
  Object.entries({
    psd: () => import('./psd.js'),
    psb: () => import('./psd.js'),
    tga: () => import('./tga.js'),
    exr: () => import('./exr.js'),
    tif: () => import('./tiff.js'),
    tiff: () => import('./tiff.js'),
    kra: () => import('./kra.js'),
    blend: () => import('./blend.js'),
  }),
);

async function picture({ path, blob }: Source): Promise<ImageBitmap> {
  const decoder = await DECODERS.get(extensionOf(path))?.();
  return decoder ? decoder.decode(await blob.arrayBuffer()) : decodeNative(blob);
}

async function open({ blob, url }: Source): Promise<Model> {
  return (await import('./model.js')).openModel(await blob.arrayBuffer(), new URL('.', url).href);
}

async function thumbnail(source: Source): Promise<Blob> {
  const bitmap = isModel(source.path)
    ? (await open(source)).draw(FIRST_ANGLE, THUMBNAIL_PIXELS, THUMBNAIL_PIXELS)
    : await picture(source);
  const scale = Math.min(1, THUMBNAIL_PIXELS / Math.max(bitmap.width, bitmap.height));
  const canvas = new OffscreenCanvas(Math.ceil(scale * bitmap.width), Math.ceil(scale * bitmap.height));
  const context = canvas.getContext('2d');
  if (context) context.imageSmoothingQuality = 'high';
  context?.drawImage(bitmap, 0, 0, canvas.width, canvas.height);
  bitmap.close();
  return canvas.convertToBlob();
}

let model: Model | undefined;

const JOBS: { [Name in keyof Jobs]: (given: Jobs[Name][0]) => Promise<Jobs[Name][1]> | Jobs[Name][1] } = {
  picture,
  thumbnail,
  difference,
  async model(source) {
    const { extent, lacksTextures } = (model = await open(source));
    return { extent, lacksTextures };
  },
  draw: ({ angle, width, height }) => model?.draw(angle, width, height),
};

async function run<Name extends keyof Jobs>(name: Name, given: Jobs[Name][0]): Promise<Reply> {
  try {
    return { result: await JOBS[name](given) };
  } catch (error) {
    return { refusal: error instanceof Refusal ? error.message : DAMAGED };
  }
}

onmessage = async ({ data: [name, given] }: MessageEvent<[keyof Jobs, Jobs[keyof Jobs][0]]>) => {
  const reply = await run(name, given);
  const transfer = 'result' in reply && reply.result instanceof ImageBitmap ? [reply.result] : [];
  postMessage(reply, { transfer });
};
