import { useLayoutEffect, useRef, useState } from 'preact/hooks';

export interface Size {
  width: number;
  height: number;
}

export interface Gestures {
  /** By so many pixels of the screen. */
  drag: (x: number, y: number) => void;
  /** Around a point that is so far from the middle. */
  zoom: (factor: number, x: number, y: number) => void;
  reset: () => void;
}

const KEY_PIXELS = 40;
export const ZOOM_STEP = 1.5;

/** Gives what makes an element take the mouse and the keyboard, and the element's size. */
export function useGestures({ drag, zoom, reset }: Gestures) {
  const ref = useRef<HTMLDivElement>(null);
  const last = useRef<{ x: number; y: number }>(null);
  const [room, setRoom] = useState<Size>();
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => entry && setRoom(entry.contentRect));
    if (ref.current) observer.observe(ref.current);
    return () => observer.disconnect();
  }, []);
  const keys: Record<string, () => void> = {
    ArrowLeft: () => drag(KEY_PIXELS, 0),
    ArrowRight: () => drag(-KEY_PIXELS, 0),
    ArrowUp: () => drag(0, KEY_PIXELS),
    ArrowDown: () => drag(0, -KEY_PIXELS),
    '+': () => zoom(ZOOM_STEP, 0, 0),
    '=': () => zoom(ZOOM_STEP, 0, 0),
    '-': () => zoom(1 / ZOOM_STEP, 0, 0),
    '0': reset,
  };
  const handlers = {
    ref,
    tabIndex: 0,
    onKeyDown(event: KeyboardEvent) {
      const action =
        event.target === ref.current && !event.ctrlKey && !event.metaKey && !event.altKey
          ? keys[event.key]
          : undefined;
      if (action) event.preventDefault();
      action?.();
    },
    onWheel(event: WheelEvent) {
      event.preventDefault();
      const { left = 0, top = 0, width = 0, height = 0 } = ref.current?.getBoundingClientRect() ?? {};
      const factor = ZOOM_STEP ** -Math.max(-1, Math.min(1, event.deltaY / 100));
      zoom(factor, event.clientX - left - width / 2, event.clientY - top - height / 2);
    },
    onPointerDown(event: PointerEvent) {
      if (event.target instanceof HTMLInputElement || event.button !== 0) return;
      ref.current?.setPointerCapture(event.pointerId);
      last.current = { x: event.clientX, y: event.clientY };
    },
    onPointerMove({ clientX: x, clientY: y }: PointerEvent) {
      if (!last.current) return;
      drag(x - last.current.x, y - last.current.y);
      last.current = { x, y };
    },
    onLostPointerCapture: () => (last.current = null),
  };
  return { handlers, room };
}
