import { useContext } from 'preact/hooks';
import type { Work } from '../../serve/app/answers.js';
import { WORK_TREE } from '../../serve/browse/answers.js';
import { LockBadge, LockButton, Locks } from '../locks.js';
import { PathList, PathName, timeText } from '../parts.js';
import { Thumbnail } from '../pictures/thumbnail.js';
import { hrefOf } from '../route.js';
import { orNothing, useAnswer } from '../server.js';
import { BringBack } from '../tree/history.js';
import { Conflicts } from './conflicts.js';
import { Rows } from './rows.js';
import { SubmitForm } from './submit.js';
import { Incoming, Unsent } from './team.js';

const MAX_LOCKS = 50;

/** The app's first screen. */
export function WorkView({ work }: { work: Work }) {
  const { rows, conflicts, isMerging } = work;
  return (
    <>
      {(isMerging || conflicts.length > 0) && <Conflicts conflicts={conflicts} />}
      <div class="work">
        <div>
          <Rows rows={rows} />
          <SubmitForm {...work} />
          <LostSaves />
        </div>
        <div>
          {!isMerging && <Incoming work={work} />}
          <Unsent work={work} />
          <LockList broken={work.brokenLocks} />
        </div>
      </div>
    </>
  );
}

function LockList({ broken }: { broken: string[] }) {
  const locks = [...useContext(Locks).values()].sort((a, b) => Number(b.mine) - Number(a.mine));
  return (
    <section class="panel" aria-labelledby="locks">
      <h2 id="locks">Locks</h2>
      {broken.length > 0 && (
        <p class="problem">Someone has taken away your lock on these. Lock them again before you go on.</p>
      )}
      <PathList paths={broken} />
      {locks.length === 0 && (
        <p class="quiet">Nothing is locked. Lock a file under Files before you work on it.</p>
      )}
      <ul class="lines">
        {locks.slice(0, MAX_LOCKS).map(({ path }) => (
          <li key={path}>
            <a href={hrefOf({ rev: WORK_TREE, path })}>
              <PathName path={path} />
            </a>
            <span class="facts last">
              <LockBadge path={path} />
              <LockButton path={path} />
            </span>
          </li>
        ))}
      </ul>
      {locks.length > MAX_LOCKS && (
        <p class="quiet">And {locks.length - MAX_LOCKS} more, which Files shows.</p>
      )}
    </section>
  );
}

/** What a discard, `git clean` or a switch has taken off the disk. */
function LostSaves() {
  const saves = orNothing(useAnswer('saves', { path: '' })) ?? [];
  if (saves.length === 0) return null;
  return (
    <details class="panel">
      <summary>Saves that are no longer in your files ({saves.length})</summary>
      <ul class="lines">
        {saves.map(({ file, time }) => (
          <li key={file.path}>
            <Thumbnail file={file} />
            <a href={hrefOf({ rev: WORK_TREE, path: file.path, version: file.at })}>
              <PathName path={file.path} />
            </a>
            <span class="facts last">
              <span class="quiet">{timeText(time)}</span>
              <BringBack path={file.path} file={file} />
            </span>
          </li>
        ))}
      </ul>
    </details>
  );
}
