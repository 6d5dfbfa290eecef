import { useEffect, useRef } from 'preact/hooks';
import type { FileInfo } from '../../serve/browse/answers.js';
import { FIRST_ANGLE, type Jobs } from '../decode/jobs.js';
import { Await } from '../parts.js';
import { rawUrl, useLoad } from '../server.js';
import { Store } from '../store.js';
import { Decoder } from './decoder.js';
import { useGestures } from './gestures.js';
import { loadSource } from './load.js';

const RADIANS_A_PIXEL = 0.01;

/** All models on the page turn together. */
const angle = new Store(FIRST_ANGLE);

export function ModelView({ file }: { file: FileInfo }) {
  useEffect(() => angle.set(FIRST_ANGLE), [file.path]);
  const loaded = useLoad(rawUrl(file), async (signal) => {
    const decoder = new Decoder(signal);
    return { decoder, ...(await decoder.run('model', await loadSource(file, signal))) };
  });
  return <Await value={loaded}>{(model) => <Turntable {...model} />}</Await>;
}

function Turntable({ decoder, extent, lacksTextures }: Jobs['model'][1] & { decoder: Decoder }) {
  const canvas = useRef<HTMLCanvasElement>(null);
  const drawing = useRef(Promise.resolve());
  const now = angle.use();
  const { handlers, room } = useGestures({
    drag(x, y) {
      const { yaw, pitch, zoom } = angle.value;
      angle.set({
        yaw: yaw - x * RADIANS_A_PIXEL,
        pitch: Math.max(-1.5, Math.min(1.5, pitch + y * RADIANS_A_PIXEL)),
        zoom,
      });
    },
    zoom: (factor) =>
      angle.set({ ...angle.value, zoom: Math.max(0.5, Math.min(30, angle.value.zoom * factor)) }),
    reset: () => angle.set(FIRST_ANGLE),
  });
  useEffect(() => {
    let isWanted = room !== undefined;
    const [width = 1, height = 1] = [room?.width, room?.height].map((length = 1) =>
      Math.ceil(length * devicePixelRatio),
    );
    drawing.current = drawing.current.then(async () => {
      const bitmap =
        isWanted && (await decoder.run('draw', { angle: now, width, height }).catch(() => undefined));
      if (bitmap) canvas.current?.getContext('bitmaprenderer')?.transferFromImageBitmap(bitmap);
    });
    return () => void (isWanted = false);
  }, [now, room]);
  return (
    <>
      <div
        {...handlers}
        class="stage pane"
        role="group"
        aria-label="The model. The arrow keys turn it, and plus and minus zoom."
      >
        <canvas ref={canvas} class="model" />
      </div>
      <p class="quiet">
        {extent.map((length) => Number(length.toPrecision(3))).join(' × ')} m. Drag to turn it.
        {lacksTextures && ' Some of its textures could not be read.'}
      </p>
    </>
  );
}
