import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { withCommas } from '../../support/units.js';
import type { Box } from '../decode/jobs.js';
import { type Size, useGestures, ZOOM_STEP } from './gestures.js';
import type { Picture } from './load.js';

/** The most that is shown is so many pixels across. */
const CLOSEST = 16;
const WHOLE = { factor: 1, x: 0.5, y: 0.5 };

export type Zoom = ReturnType<typeof useZoom>;

/** How far a sheet of that size is enlarged over what fits, and which share of it is in the middle. Panes share one. */
export function useZoom(size: Size) {
  const [view, setView] = useState(WHOLE);
  const clamp = (value: number, least: number, most: number) => Math.max(least, Math.min(most, value));
  const limited = (factor: number) =>
    clamp(factor, 1, Math.max(4, Math.max(size.width, size.height) / CLOSEST));
  return {
    ...view,
    size,
    reset: () => setView(WHOLE),
    /** `x` and `y` are shares of the sheet as it is drawn when it fits. */
    move: (x: number, y: number) =>
      setView((old) => ({
        ...old,
        x: clamp(old.x - x / old.factor, 0, 1),
        y: clamp(old.y - y / old.factor, 0, 1),
      })),
    enlarge: (by: number, x = 0, y = 0) =>
      setView((old) => {
        const factor = limited(old.factor * by);
        const shift = 1 / old.factor - 1 / factor;
        return factor === 1
          ? WHOLE
          : { factor, x: clamp(old.x + x * shift, 0, 1), y: clamp(old.y + y * shift, 0, 1) };
      }),
    show: ({ left, top, right, bottom }: Box) =>
      setView({
        factor: limited(0.5 / Math.max((right - left) / size.width, (bottom - top) / size.height)),
        x: (left + right) / 2 / size.width,
        y: (top + bottom) / 2 / size.height,
      }),
  };
}

/** Where a pane draws the sheet. */
export type Placing = Record<'left' | 'top' | 'width' | 'height', string> & { imageRendering: string };

export function Pane({
  zoom,
  label,
  children,
}: {
  zoom: Zoom;
  label: string;
  children: (placing: Placing) => ComponentChildren;
}) {
  const { size, factor, x, y } = zoom;
  const { handlers, room = size } = useGestures({
    drag: (right, down) => zoom.move(right / fit / size.width, down / fit / size.height),
    zoom: (by, right, down) => zoom.enlarge(by, right / fit / size.width, down / fit / size.height),
    reset: zoom.reset,
  });
  const exact = Math.min(room.width / size.width, room.height / size.height);
  // A sprite is enlarged by a whole factor.
  const fit: number = exact > 1 ? Math.floor(exact) : exact;
  const [width, height] = [size.width * fit * factor, size.height * fit * factor];
  return (
    <div
      {...handlers}
      class="stage pane"
      role="group"
      aria-label={`${label}. Plus and minus zoom, and the arrow keys pan.`}
    >
      {children({
        left: `${Math.round(room.width / 2 - x * width)}px`,
        top: `${Math.round(room.height / 2 - y * height)}px`,
        width: `${width}px`,
        height: `${height}px`,
        imageRendering: fit * factor >= 2 ? 'pixelated' : 'auto',
      })}
    </div>
  );
}

/** A picture on the sheet, from its top left corner and at the sheet's scale. */
export function Layer(props: {
  picture: Picture;
  zoom: Zoom;
  placing: Placing;
  alt: string;
  children?: ComponentChildren;
}) {
  const { picture, zoom, placing, alt } = props;
  const canvas = useRef<HTMLCanvasElement>(null);
  useLayoutEffect(() => canvas.current?.getContext('2d')?.drawImage(picture, 0, 0), [picture]);
  const { width, height } = picture;
  const style = {
    width: `${(100 * width) / zoom.size.width}%`,
    height: `${(100 * height) / zoom.size.height}%`,
  };
  return (
    <div class="layer" style={placing}>
      {picture instanceof ImageBitmap ? (
        <canvas
          ref={canvas}
          class="checks"
          width={width}
          height={height}
          style={style}
          role="img"
          aria-label={alt}
        />
      ) : (
        <img class="checks" src={picture.src} alt={alt} style={style} draggable={false} />
      )}
      {props.children}
    </div>
  );
}

export function ZoomButtons({ zoom }: { zoom: Zoom }) {
  return (
    <div class="tabs last" role="group" aria-label="Zoom">
      <button aria-label="Zoom out" onClick={() => zoom.enlarge(1 / ZOOM_STEP)}>
        −
      </button>
      <button onClick={zoom.reset}>Fit</button>
      <button aria-label="Zoom in" onClick={() => zoom.enlarge(ZOOM_STEP)}>
        +
      </button>
    </div>
  );
}

export function pixelsText({ width, height }: Size): string {
  return `${withCommas(width)} × ${withCommas(height)} pixels`;
}

export function PictureView({ picture, alt }: { picture: Picture; alt: string }) {
  const zoom = useZoom(picture);
  return (
    <>
      <Pane zoom={zoom} label="The picture">
        {(placing) => <Layer picture={picture} zoom={zoom} placing={placing} alt={alt} />}
      </Pane>
      <div class="bar">
        <span class="quiet">{pixelsText(picture)}</span>
        <ZoomButtons zoom={zoom} />
      </div>
    </>
  );
}
