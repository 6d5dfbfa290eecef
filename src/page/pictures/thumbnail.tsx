import { useEffect, useRef, useState } from 'preact/hooks';
import type { FileInfo } from '../../serve/browse/answers.js';
import { extensionOf, hasThumbnail, isModel } from '../../serve/browse/media.js';
import { aborter, asError, type Loaded, pulse, rawUrl } from '../server.js';
import { Decoder } from './decoder.js';
import { fetchToShow, toSource } from './load.js';

const MAX_KEPT = 1000;
const SPRITE_ROOM = 112;

/** Two jobs at a time, each with a worker. A browser has six connections, and the page needs some for the rest. */
class Lane {
  private readonly free = [new Decoder(), new Decoder()];
  private readonly waiting: ((decoder: Decoder) => void)[] = [];

  async run<T>(signal: AbortSignal, job: (decoder: Decoder) => Promise<T>): Promise<T> {
    const decoder = this.free.pop() ?? (await new Promise<Decoder>((resolve) => this.waiting.push(resolve)));
    try {
      signal.throwIfAborted();
      return await job(decoder);
    } finally {
      const next = this.waiting.shift();
      if (next) next(decoder);
      else this.free.push(decoder);
    }
  }
}

/** What is on this disk does not wait behind what a slow store has. */
const LANES = { here: new Lane(), stored: new Lane() };
const kept = new Map<string, string>();
const keyOf = ({ id, path }: FileInfo) => `${id} ${path}`;

class Unloaded extends Error {}

async function makeThumbnail(file: FileInfo, signal: AbortSignal): Promise<string> {
  const unloaded = (error: unknown) => Promise.reject(new Unloaded(asError(error).message));
  const attempt = (mustBeHere: boolean) => async (decoder: Decoder) => {
    const response = await fetchToShow(file, signal, mustBeHere).catch(unloaded);
    if (!response.ok) return undefined;
    const source = await toSource(file, response).catch(unloaded);
    // No worker can draw an SVG.
    if (extensionOf(file.path) === 'svg') return rawUrl(file);
    // Ending the worker is what frees a model's textures.
    const done = () => isModel(file.path) && decoder.end();
    return URL.createObjectURL(await decoder.run('thumbnail', source).finally(done));
  };
  const url =
    (await LANES.here.run(signal, attempt(true))) ?? (await LANES.stored.run(signal, attempt(false))) ?? '';
  kept.set(keyOf(file), url);
  for (const [key, old] of [...kept].slice(0, -MAX_KEPT)) {
    kept.delete(key);
    URL.revokeObjectURL(old);
  }
  return url;
}

export function Thumbnail({ file }: { file: FileInfo }) {
  return hasThumbnail(file) ? (
    <Drawn key={keyOf(file)} file={file} />
  ) : (
    <Label text={extensionOf(file.path) || 'file'} />
  );
}

function Label({ text }: { text: string }) {
  return (
    <span class="thumbnail" aria-hidden="true">
      <span class="extension">{text.slice(0, 11)}</span>
    </span>
  );
}

function Drawn({ file }: { file: FileInfo }) {
  const [url, setUrl] = useState<Loaded<string>>(kept.get(keyOf(file)));
  const box = useRef<HTMLSpanElement>(null);
  useEffect(() => {
    const { signal, abort } = aborter();
    const observer = new IntersectionObserver(
      (seen) => {
        if (!seen.some(({ isIntersecting }) => isIntersecting)) return;
        observer.disconnect();
        void makeThumbnail(file, signal)
          .catch(asError)
          .then((made) => signal.aborted || setUrl(made));
      },
      { rootMargin: '300px' },
    );
    if (url === undefined && box.current) observer.observe(box.current);
    // It tries again once the store is back.
    if (url instanceof Unloaded) pulse.listen(() => pulse.value.areLocksStale || setUrl(undefined), signal);
    return () => {
      abort();
      observer.disconnect();
    };
  }, [url]);

  if (url instanceof Error)
    return (
      <span class="thumbnail failed" title={url.message}>
        {url instanceof Unloaded ? 'Could not be loaded' : 'Cannot be shown'}
      </span>
    );
  return (
    <span ref={box} class={url ? 'thumbnail checks' : 'thumbnail'}>
      {url && (
        <img
          src={url}
          alt=""
          onLoad={({ currentTarget }) => enlarge(currentTarget)}
          onError={() => setUrl(new Error())}
        />
      )}
    </span>
  );
}

/** Enlarges a sprite by a whole factor, with sharp pixels. */
function enlarge(picture: HTMLImageElement): void {
  const factor = Math.floor(SPRITE_ROOM / Math.max(picture.naturalWidth, picture.naturalHeight, 1));
  picture.classList.toggle('sprite', factor > 1);
  picture.style.width = factor > 1 ? `${factor * picture.naturalWidth}px` : '';
}
