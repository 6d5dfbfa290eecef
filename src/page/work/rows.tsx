import { useState } from 'preact/hooks';
import type { Row } from '../../serve/app/answers.js';
import { PAGE_SIZE, WORK_TREE } from '../../serve/browse/answers.js';
import { pathsOf } from '../../support/collections.js';
import { withCommas } from '../../support/units.js';
import { LockBadge, LockButton, useLock } from '../locks.js';
import { ActionButton, nameOf, PathList, PathName } from '../parts.js';
import { Thumbnail } from '../pictures/thumbnail.js';
import { hrefOf } from '../route.js';
import { act } from '../server.js';
import { Store } from '../store.js';

export const ticked = new Store(new Set<string>());

/** Every changed file. */
export function Rows({ rows }: { rows: Row[] }) {
  const [most, setMost] = useState(PAGE_SIZE);
  const ticks = ticked.use();
  const chosen = rows.filter(({ path }) => ticks.has(path));
  // A file that is changed again later starts with no tick.
  if (chosen.length < ticks.size) ticked.value = new Set(pathsOf(chosen));
  const hasAll = chosen.length === rows.length;
  return (
    <section aria-labelledby="changes">
      <div class="bar">
        <h1 id="changes">Your changes</h1>
        {rows.length > 1 && (
          <label class="last">
            <input
              type="checkbox"
              checked={hasAll}
              onChange={() => ticked.set(new Set(hasAll ? [] : pathsOf(rows)))}
            />{' '}
            Tick all {withCommas(rows.length)}
          </label>
        )}
      </div>
      {rows.length === 0 && <p class="empty">Nothing has changed. Save a file, and it appears here.</p>}
      <ul class="rows">
        {rows.slice(0, most).map((row) => (
          <RowView key={row.path} row={row} isTicked={ticks.has(row.path)} />
        ))}
      </ul>
      {rows.length > most && (
        <button class="button" onClick={() => setMost(4 * most)}>
          Show more of the other {withCommas(rows.length - most)}
        </button>
      )}
    </section>
  );
}

function RowView({ row, isTicked }: { row: Row; isTicked: boolean }) {
  const { path, oldPath, state, file, sidecars, needsLock, isOutOfDate } = row;
  const lock = useLock(path);
  const verb = state === 'deleted' ? 'Put back' : 'Discard';
  const toggle = () => {
    const ticks = new Set(ticked.value);
    if (!ticks.delete(path)) ticks.add(path);
    ticked.set(ticks);
  };
  return (
    <li>
      <label>
        <input type="checkbox" checked={isTicked} onChange={toggle} aria-label={`Tick ${path}`} />
        {file ? <Thumbnail file={file} /> : <span class="thumbnail none" />}
      </label>
      <div class="about">
        <a class="name" href={hrefOf({ from: 'HEAD', rev: WORK_TREE, path })}>
          <PathName path={path} oldPath={oldPath} />
        </a>
        <span class="facts">
          <span class={`badge ${state}`}>{state}</span>
          <LockBadge path={path} />
          {needsLock && !lock && <span class="badge warning">not locked</span>}
          {isOutOfDate && <span class="badge warning">out of date</span>}
        </span>
        {sidecars.length > 0 && (
          <details class="quiet">
            <summary>
              With its {sidecars.map((each) => each.slice(each.lastIndexOf('.'))).join(' and ')}
            </summary>
            <PathList paths={sidecars} />
          </details>
        )}
      </div>
      <span class="facts last">
        <a class="button" href={hrefOf({ rev: WORK_TREE, path })} aria-label={`History of ${nameOf(path)}`}>
          History
        </a>
        {(needsLock || lock) && <LockButton path={path} />}
        <ActionButton label={`${verb} ${nameOf(path)}`} onClick={() => act('discard', { paths: [path] })}>
          {verb}
        </ActionButton>
      </span>
    </li>
  );
}
