import { useState } from 'preact/hooks';
import type { FileInfo } from '../../serve/browse/answers.js';
import { count, withCommas } from '../../support/units.js';
import type { Box } from '../decode/jobs.js';
import { Await } from '../parts.js';
import { decodeOnce } from '../pictures/decoder.js';
import type { Picture } from '../pictures/load.js';
import { Layer, Pane, type Zoom } from '../pictures/viewer.js';
import { useLoad } from '../server.js';

/** Saving such a picture again moves most pixels a little. In steps of 255. */
const LOSSY = { name: /\.(jpe?g|webp|avif)$/i, tolerance: 24 };
/** Where more of the grid has changes, they need no rings to be found. */
const MAX_RINGS = 40;

export function Difference({
  old,
  now,
  zoom,
  files,
}: {
  old: Picture;
  now: Picture;
  zoom: Zoom;
  files: FileInfo[];
}) {
  const [isExact, setExact] = useState(!files.some(({ path }) => LOSSY.name.test(path)));
  const result = useLoad(String(isExact), async (signal) => {
    const [before, after] = [await toBitmap(old), await toBitmap(now)];
    return decodeOnce(
      'difference',
      { old: before, now: after, tolerance: isExact ? 0 : LOSSY.tolerance },
      signal,
    );
  });
  const { width, height } = zoom.size;
  const placeOf = ({ left, top, right, bottom }: Box) => ({
    left: `${(100 * left) / width}%`,
    top: `${(100 * top) / height}%`,
    width: `${(100 * (right - left)) / width}%`,
    height: `${(100 * (bottom - top)) / height}%`,
  });
  return (
    <>
      <Await value={result}>
        {({ marked, boxes }) => (
          <Pane zoom={zoom} label="What has changed">
            {(placing) => (
              <Layer picture={marked} zoom={zoom} placing={placing} alt="What has changed">
                {boxes.length <= MAX_RINGS && boxes.map((box) => <span class="ring" style={placeOf(box)} />)}
              </Layer>
            )}
          </Pane>
        )}
      </Await>
      <div class="bar">
        {result && !(result instanceof Error) && (
          <>
            <span role="status">
              Changed, in pink: {withCommas(result.changed)} of {count(width * height, 'pixel')}
            </span>
            {result.changed > 0 && (
              <button class="button" onClick={() => zoom.show(around(result.boxes))}>
                Zoom to the changes
              </button>
            )}
          </>
        )}
        <label class="last">
          <input type="checkbox" checked={!isExact} onChange={() => setExact(!isExact)} /> Ignore faint
          changes
        </label>
      </div>
    </>
  );
}

/** An SVG need have no size of its own. */
function toBitmap(picture: Picture): Promise<ImageBitmap> {
  return createImageBitmap(picture, { resizeWidth: picture.width, resizeHeight: picture.height });
}

function around(boxes: Box[]): Box {
  const all = (side: keyof Box) => boxes.map((box) => box[side]);
  return {
    left: Math.min(...all('left')),
    top: Math.min(...all('top')),
    right: Math.max(...all('right')),
    bottom: Math.max(...all('bottom')),
  };
}
