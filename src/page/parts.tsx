import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { type Api, type FileInfo, PAGE_SIZE } from '../serve/browse/answers.js';
import { extensionOf, hasThumbnail } from '../serve/browse/media.js';
import { formatBytes, withCommas } from '../support/units.js';
import { hrefOf, type Route } from './route.js';
import { type Loaded, rawUrl } from './server.js';

export type Lock = Api['locks'][1][number];
export type Locks = Map<string, Lock>;

/** Shows an answer once it has come, or why it has not. */
export function Await<T>({
  value,
  children,
}: {
  value: Loaded<T>;
  children: (value: T) => ComponentChildren;
}) {
  if (value === undefined)
    return (
      <p class="waiting" role="status">
        Loading…
      </p>
    );
  if (value instanceof Error)
    return (
      <p class="problem" role="alert">
        {value.message}
      </p>
    );
  return <>{children(value)}</>;
}

export function sizeText(size: number | undefined): string {
  return size === undefined ? '' : formatBytes(size);
}

export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** Enlarges a sprite by a whole factor, with sharp pixels, to about `room` pixels. */
export function enlarge(picture: HTMLImageElement, room: number): void {
  const factor = Math.floor(room / Math.max(picture.naturalWidth, picture.naturalHeight, 1));
  picture.classList.toggle('sprite', factor > 1);
  picture.style.width = factor > 1 ? `${factor * picture.naturalWidth}px` : '';
}

export function Thumbnail({ file }: { file: FileInfo }) {
  const [failed, setFailed] = useState<string>();
  const url = rawUrl(file);
  return hasThumbnail(file) && failed !== url ? (
    <span class="thumbnail checks">
      <img
        src={url}
        alt=""
        loading="lazy"
        decoding="async"
        onLoad={({ currentTarget }) => enlarge(currentTarget, 112)}
        onError={() => setFailed(url)}
      />
    </span>
  ) : (
    <span class="thumbnail" aria-hidden="true">
      <span class="extension">{extensionOf(file.path).slice(0, 11) || 'file'}</span>
    </span>
  );
}

export function LockBadge({ lock }: { lock?: Lock }) {
  if (!lock) return null;
  return (
    <span class="badge lock" title={lock.time && `Since ${new Date(lock.time).toLocaleString()}`}>
      Locked by {lock.mine ? 'you' : <bdi>{lock.name}</bdi>}
    </span>
  );
}

export function Pager({ route, total }: { route: Route; total: number }) {
  const [page, last] = [Number(route.page) || 1, Math.ceil(total / PAGE_SIZE)];
  if (last <= 1 && page === 1) return null;
  const link = (label: string, to: number) =>
    to >= 1 && to <= last && to !== page ? (
      <a class="button" href={hrefOf({ ...route, page: String(to) })}>
        {label}
      </a>
    ) : (
      <span class="button" aria-disabled="true">
        {label}
      </span>
    );
  return (
    <nav class="pager" aria-label="Pages">
      {link('First', 1)}
      {link('Previous', page - 1)}
      <span>
        Page {withCommas(page)} of {withCommas(last)}
      </span>
      {link('Next', page + 1)}
      {link('Last', last)}
    </nav>
  );
}

/** Moves among a list's links with the arrow keys, Home and End. */
export function steer(event: KeyboardEvent & { currentTarget: HTMLElement }): void {
  const links = [...event.currentTarget.querySelectorAll('a')];
  const index = links.findIndex((link) => link === event.target);
  const top = links[0]?.getBoundingClientRect().top;
  const columns = links.filter((link) => link.getBoundingClientRect().top === top).length;
  const steps: Record<string, number> = {
    ArrowLeft: -1,
    ArrowRight: 1,
    ArrowUp: -columns,
    ArrowDown: columns,
    Home: -index,
    End: links.length - 1 - index,
  };
  const step = steps[event.key];
  if (step === undefined || event.altKey || event.metaKey) return;
  event.preventDefault();
  links[index + step]?.focus();
}
