import type { ComponentChildren } from 'preact';
import { PAGE_SIZE, type Problem } from '../serve/browse/answers.js';
import { formatBytes, withCommas } from '../support/units.js';
import { hrefOf, type Route } from './route.js';
import { type Loaded, useIsBusy } from './server.js';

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

export function timeText(time: string): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}

/** A file's name in full, and under it, its folder. */
export function PathName({ path, oldPath }: { path: string; oldPath?: string }) {
  const folder = path.slice(0, Math.max(0, path.lastIndexOf('/')));
  return (
    <span class="path">
      <bdi class="file">{nameOf(path)}</bdi>
      {folder && <bdi class="quiet">{folder}</bdi>}
      {oldPath !== undefined && oldPath !== path && (
        <span class="quiet">
          was <bdi>{oldPath}</bdi>
        </span>
      )}
    </span>
  );
}

export function PathList({ paths = [] }: { paths?: string[] }) {
  return paths.length === 0 ? null : (
    <ul class="paths">
      {paths.map((path) => (
        <li>
          <bdi>{path}</bdi>
        </li>
      ))}
    </ul>
  );
}

export function ProblemBox({ problem, children }: { problem: Problem; children?: ComponentChildren }) {
  const { title, advice, paths, details } = problem;
  return (
    <div class="notice" role="alert">
      <div>
        <strong>{title}</strong>
        <PathList paths={paths} />
        {advice && <p>{advice}</p>}
        {details && (
          <details>
            <summary>Details</summary>
            <pre>{details}</pre>
          </details>
        )}
      </div>
      {children}
    </div>
  );
}

/** It does nothing while an action runs, but keeps the focus, which a disabled button would lose. */
export function ActionButton(props: {
  label?: string;
  isMain?: boolean;
  isOff?: boolean;
  onClick: () => void;
  children: ComponentChildren;
}) {
  const isOff = useIsBusy() || props.isOff === true;
  return (
    <button
      type="button"
      class={props.isMain ? 'button main' : 'button'}
      aria-label={props.label}
      aria-disabled={isOff || undefined}
      // The second click of a double click may land on what has moved under the pointer.
      onClick={({ detail }) => isOff || detail > 1 || props.onClick()}
    >
      {props.children}
    </button>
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
