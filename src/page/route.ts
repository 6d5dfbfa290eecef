import { isRecord, textIn } from '../support/collections.js';
import { Store } from './store.js';

/**
 * All that the address says after its `#`. With `from`, the page compares that with `rev`, in the way that `mode` names.
 * `version` picks one of a file's versions from its history, in which it was called `as`.
 */
export type Route = Partial<
  Record<'from' | 'rev' | 'path' | 'find' | 'page' | 'mode' | 'version' | 'as', string>
>;

const RESTORE_MS = 5000;

const read = (): Route => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
export const route = new Store(read());

export function hrefOf(to: Route): string {
  return `#${new URLSearchParams(Object.entries(to).filter(([, value]) => value)).toString()}`;
}

export function go(to: Route): void {
  rememberPlace();
  location.hash = hrefOf(to);
}

/** Changes the address, and stays in the same place of the page and of the history. */
export function amend(to: Route): void {
  history.replaceState(history.state, '', hrefOf(to));
  route.set(read());
}

/** Follows the address. Back, Forward and a reload bring the scroll and the focus back too. */
export function followAddress(): void {
  history.scrollRestoration = 'manual';
  addEventListener('click', (event) => rememberPlace(event.target), true);
  addEventListener('scrollend', () => rememberPlace());
  addEventListener('pagehide', () => rememberPlace());
  addEventListener('hashchange', () => {
    const before = route.value;
    route.set(read());
    if (history.state !== null) restorePlace();
    else if (before.path !== route.value.path || !route.value.version) startAtTop();
  });
  if (history.state !== null) restorePlace();
}

let stopRestoring: (() => void) | undefined;

function rememberPlace(target: EventTarget | null = document.activeElement): void {
  if (stopRestoring) return;
  const link = target instanceof Element ? target.closest('main a')?.getAttribute('href') : undefined;
  history.replaceState({ top: scrollY, link }, '');
}

/** The link that was followed is gone, and the keyboard goes on from the top of what has come. */
function startAtTop(): void {
  stopRestoring?.();
  if (!document.activeElement?.matches('select'))
    document.querySelector('main')?.focus({ preventScroll: true });
  scrollTo(0, 0);
}

/** What was there may still be loading. */
function restorePlace(): void {
  const place: unknown = history.state;
  const [top, href] = [isRecord(place) ? Number(place.top) : 0, textIn(place, 'link')];
  const attempt = () => {
    const link = [...document.querySelectorAll<HTMLElement>('main a')].find(
      (each) => each.getAttribute('href') === href,
    );
    link?.focus({ preventScroll: true });
    scrollTo(0, top);
    if (Math.abs(scrollY - top) < 1 && (link ?? href === '')) stopRestoring?.();
  };
  stopRestoring?.();
  const timers = [setInterval(attempt, 30), setTimeout(() => stopRestoring?.(), RESTORE_MS)];
  stopRestoring = () => (timers.forEach(clearTimeout), (stopRestoring = undefined));
  for (const name of ['wheel', 'pointerdown', 'keydown'])
    addEventListener(name, stopRestoring, { once: true, capture: true });
}
