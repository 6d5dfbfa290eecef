import { useContext, useEffect, useRef, useState } from 'preact/hooks';
import type { Row } from '../../serve/app/answers.js';
import { Locks } from '../locks.js';
import { nameOf, ProblemBox } from '../parts.js';

const MAX_SHOWN = 5;

/** Tells of edits to files that are someone else's or out of date, in every view, and over other windows if that is allowed. */
export function Alerts({ rows }: { rows: Row[] }) {
  const locks = useContext(Locks);
  const told = useRef(new Set<string>());
  const [mayAsk, setMayAsk] = useState('Notification' in window && Notification.permission === 'default');
  const lines = rows.flatMap(({ path, oldPath = path, isOutOfDate }) => {
    const lock = [path, oldPath]
      .map((each) => locks.get(each.normalize()))
      .find((each) => each?.mine === false);
    if (lock) return `${nameOf(path)} is locked by ${lock.name}`;
    return isOutOfDate ? `${nameOf(path)} is out of date: your team has a newer version` : [];
  });
  useEffect(() => {
    const fresh = lines.filter((line) => !told.current.has(line));
    told.current = new Set(lines);
    if (
      fresh.length > 0 &&
      !document.hasFocus() &&
      'Notification' in window &&
      Notification.permission === 'granted'
    )
      new Notification('Stop before you do more', {
        body: fresh.slice(0, MAX_SHOWN).join('\n'),
        tag: 's3lfs',
      });
  }, [lines.join()]);
  if (lines.length === 0) return null;
  const problem = {
    title: 'You are changing what a teammate is working on',
    paths: lines.slice(0, MAX_SHOWN),
    advice:
      'Your changes are safe, but only one version can be kept in the end. Talk to them before you do more.',
  };
  return (
    <ProblemBox problem={problem}>
      {mayAsk && (
        <button class="button" onClick={() => (setMayAsk(false), void Notification.requestPermission())}>
          Tell me over other windows
        </button>
      )}
    </ProblemBox>
  );
}
