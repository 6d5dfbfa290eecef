import { useLayoutEffect, useState } from 'preact/hooks';

/** A value that outlasts the components which show it. */
export class Store<T> {
  private readonly changes = new EventTarget();

  constructor(public value: T) {}

  set(value: T): void {
    this.value = value;
    this.changes.dispatchEvent(new Event('change'));
  }

  listen(listener: () => void, signal: AbortSignal): void {
    this.changes.addEventListener('change', listener, { signal });
  }

  /** A hook, which draws the component again whenever the value changes. */
  use(): T {
    const [, redraw] = useState(this.value);
    useLayoutEffect(() => {
      const controller = new AbortController();
      this.listen(() => redraw(this.value), controller.signal);
      return () => controller.abort();
    }, []);
    return this.value;
  }
}
