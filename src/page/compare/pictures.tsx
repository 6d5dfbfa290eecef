import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { FileInfo } from '../../serve/browse/answers.js';
import { count, withCommas } from '../../support/units.js';
import { Await } from '../parts.js';
import { explainFailure } from '../previews/preview.js';
import { rawUrl, useLoad } from '../server.js';

const MODES = ['Side by side', 'Swipe', 'Difference'] as const;
const CHANGED = [255, 40, 140, 255];

/** Two pictures, laid over each other from the top left corner. */
interface Pair {
  old: HTMLImageElement;
  now: HTMLImageElement;
  width: number;
  height: number;
}

/** `children` show the two side by side. */
export function Pictures({
  before,
  after,
  children,
}: {
  before: FileInfo;
  after: FileInfo;
  children: ComponentChildren;
}) {
  const [mode, setMode] = useState<(typeof MODES)[number]>(MODES[0]);
  const pair = useLoad(rawUrl(before) + rawUrl(after), async (): Promise<Pair> => {
    const [old, now] = await Promise.all([loadPicture(before), loadPicture(after)]);
    return { old, now, width: Math.max(old.width, now.width), height: Math.max(old.height, now.height) };
  });
  return (
    <>
      <div class="tabs" role="group" aria-label="How to compare">
        {MODES.map((each) => (
          <button aria-pressed={each === mode} onClick={() => setMode(each)}>
            {each}
          </button>
        ))}
      </div>
      {mode === 'Side by side' ? (
        children
      ) : (
        <Await value={pair}>
          {(loaded) => (mode === 'Swipe' ? <Swipe pair={loaded} /> : <Difference pair={loaded} />)}
        </Await>
      )}
    </>
  );
}

function loadPicture(file: FileInfo): Promise<HTMLImageElement> {
  return new Promise((resolve, reject) => {
    const picture = new Image();
    picture.onload = () => resolve(picture);
    picture.onerror = () => explainFailure(file).catch(reject);
    picture.src = rawUrl(file);
  });
}

/** Fills the width or the height that there is. A small picture is enlarged with sharp pixels. */
function frameOf({ width, height }: Pair) {
  return {
    aspectRatio: `${width} / ${height}`,
    width: `min(100%, ${(64 * width) / height}vh)`,
    imageRendering: Math.max(width, height) < 512 ? 'pixelated' : 'auto',
  };
}

function Swipe({ pair }: { pair: Pair }) {
  const [share, setShare] = useState(50);
  const layer = (picture: HTMLImageElement, alt: string, clipPath: string) => (
    <div class="checks" style={{ clipPath }}>
      <img src={picture.src} alt={alt} style={{ width: `${(100 * picture.width) / pair.width}%` }} />
    </div>
  );
  return (
    <>
      <div class="stage">
        <div class="swipe" style={frameOf(pair)}>
          {layer(pair.old, 'Before', `inset(0 ${100 - share}% 0 0)`)}
          {layer(pair.now, 'After', `inset(0 0 0 ${share}%)`)}
          <input
            type="range"
            aria-label="Swipe"
            min={0}
            max={100}
            value={share}
            onInput={({ currentTarget }) => setShare(currentTarget.valueAsNumber)}
          />
          <span style={{ left: `${share}%` }} />
        </div>
      </div>
      <p class="quiet">Before is on the left, after on the right. Drag the line, or use the arrow keys.</p>
    </>
  );
}

function Difference({ pair }: { pair: Pair }) {
  const canvas = useRef<HTMLCanvasElement>(null);
  const [caption, setCaption] = useState('');
  useLayoutEffect(() => {
    const changed = canvas.current ? drawDifference(canvas.current, pair) : undefined;
    const total = count(pair.width * pair.height, 'pixel');
    setCaption(
      changed === undefined
        ? 'These pictures are too large for this browser to compare.'
        : `Changed, in pink: ${withCommas(changed)} of ${total}`,
    );
  }, [pair]);
  return (
    <>
      <div class="stage">
        <canvas
          ref={canvas}
          width={pair.width}
          height={pair.height}
          style={frameOf(pair)}
          role="img"
          aria-label={caption}
        />
      </div>
      <p class="quiet" role="status">
        {caption}
      </p>
    </>
  );
}

/** Draws the new picture in faint grey with each changed pixel marked, and gives their count. */
function drawDifference(canvas: HTMLCanvasElement, { old, now, width, height }: Pair): number | undefined {
  const context = canvas.getContext('2d', { willReadFrequently: true });
  const pixelsOf = (picture: HTMLImageElement) => {
    context?.clearRect(0, 0, width, height);
    context?.drawImage(picture, 0, 0, picture.width, picture.height);
    try {
      return context?.getImageData(0, 0, width, height);
    } catch {
      return undefined;
    }
  };
  const [before, after] = [pixelsOf(old), pixelsOf(now)];
  if (!before || !after) return undefined;
  const { data } = after;
  const [was, is] = [new Uint32Array(before.data.buffer), new Uint32Array(data.buffer)];
  let changed = 0;
  for (let pixel = 0, at = 0; pixel < is.length; pixel++, at += 4) {
    if (was[pixel] !== is[pixel]) {
      changed++;
      data.set(CHANGED, at);
    } else {
      data[at] =
        data[at + 1] =
        data[at + 2] =
          ((data[at] ?? 0) + 2 * (data[at + 1] ?? 0) + (data[at + 2] ?? 0)) / 4;
      data[at + 3] = (data[at + 3] ?? 0) / 3;
    }
  }
  context?.putImageData(after, 0, 0);
  return changed;
}
