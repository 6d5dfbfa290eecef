import { useState } from 'preact/hooks';
import type { FileInfo } from '../../serve/browse/answers.js';
import { Await } from '../parts.js';
import { loadPicture, type Picture } from '../pictures/load.js';
import { Layer, Pane, pixelsText, useZoom, type Zoom, ZoomButtons } from '../pictures/viewer.js';
import { amend, route } from '../route.js';
import { asError, rawUrl, useLoad } from '../server.js';
import { Difference } from './difference.js';
import { type Side, Sides } from './sides.js';

const MODES = new Map([
  ['', 'Side by side'],
  ['swipe', 'Swipe'],
  ['difference', 'Difference'],
]);

interface Props {
  sides: [Side, Side];
  files: [FileInfo, FileInfo];
}

/** Both are drawn at one scale, from one corner, and zoom and pan together. */
export function Pictures({ sides, files }: Props) {
  const loaded = useLoad(files.map(rawUrl).join(), (signal) =>
    Promise.all(files.map((file) => loadPicture(file, signal).catch(asError))),
  );
  return (
    <Await value={loaded}>{(pictures) => <Pair sides={sides} files={files} pictures={pictures} />}</Await>
  );
}

function Pair({ sides, files, pictures }: Props & { pictures: (Picture | Error)[] }) {
  const shown = pictures.filter((picture): picture is Picture => !(picture instanceof Error));
  const most = (side: 'width' | 'height') => Math.max(1, ...shown.map((picture) => picture[side]));
  const zoom = useZoom({ width: most('width'), height: most('height') });
  const [old, now] = shown;
  const asked = route.use().mode ?? '';
  const mode = now && MODES.has(asked) ? asked : '';
  return (
    <>
      <div class="bar">
        {now && (
          <div class="tabs" role="group" aria-label="How to compare">
            {Array.from(MODES, ([name, label]) => (
              <button aria-pressed={name === mode} onClick={() => amend({ ...route.value, mode: name })}>
                {label}
              </button>
            ))}
          </div>
        )}
        <ZoomButtons zoom={zoom} />
      </div>
      {!old || !now || mode === '' ? (
        <Sides sides={sides}>
          {(_, index) => (
            <Await value={pictures[index]}>
              {(picture) => (
                <>
                  <Pane zoom={zoom} label={sides[index]?.title ?? ''}>
                    {(placing) => (
                      <Layer
                        picture={picture}
                        zoom={zoom}
                        placing={placing}
                        alt={sides[index]?.title ?? ''}
                      />
                    )}
                  </Pane>
                  <p class="quiet">{pixelsText(picture)}</p>
                </>
              )}
            </Await>
          )}
        </Sides>
      ) : (
        <>
          {mode === 'swipe' ? (
            <Swipe old={old} now={now} zoom={zoom} />
          ) : (
            <Difference old={old} now={now} zoom={zoom} files={files} />
          )}
          <div class="sides captions">
            {sides.map(({ title, extra }, index) => (
              <div class="bar">
                <h2>{title}</h2>
                <span class="quiet">{pixelsText(index === 0 ? old : now)}</span>
                {extra}
              </div>
            ))}
          </div>
        </>
      )}
    </>
  );
}

function Swipe({ old, now, zoom }: { old: Picture; now: Picture; zoom: Zoom }) {
  const [share, setShare] = useState(50);
  return (
    <Pane zoom={zoom} label="Both pictures">
      {(placing) => (
        <div class="swipe">
          <div style={{ clipPath: `inset(0 ${100 - share}% 0 0)` }}>
            <Layer picture={old} zoom={zoom} placing={placing} alt="On the left" />
          </div>
          <div style={{ clipPath: `inset(0 0 0 ${share}%)` }}>
            <Layer picture={now} zoom={zoom} placing={placing} alt="On the right" />
          </div>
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
      )}
    </Pane>
  );
}
