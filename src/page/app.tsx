import { useEffect, useMemo } from 'preact/hooks';
import type { Work } from '../serve/app/answers.js';
import { WORK_TREE } from '../serve/browse/answers.js';
import { Changes } from './compare/changes.js';
import { Locks } from './locks.js';
import { Await, ProblemBox } from './parts.js';
import { Picker, type Revisions } from './picker.js';
import { go, hrefOf, route as address } from './route.js';
import { CAN_ACT, type Loaded, orNothing, pulse, useAnswer } from './server.js';
import { Place } from './tree/place.js';
import { Alerts } from './work/alerts.js';
import { BranchPicker } from './work/branches.js';
import { TaskBar } from './work/task.js';
import { WorkView } from './work/work.js';

export function App() {
  const [revisions, held] = [useAnswer('revisions', {}), orNothing(useAnswer('locks', {}))];
  const locks = useMemo(() => new Map(held?.map((lock) => [lock.path.normalize(), lock])), [held]);
  return (
    <Locks.Provider value={locks}>
      <Await value={revisions}>
        {(found) => (CAN_ACT ? <ActingFrame revisions={found} /> : <Frame revisions={found} />)}
      </Await>
    </Locks.Provider>
  );
}

function ActingFrame({ revisions }: { revisions: Revisions }) {
  return <Frame revisions={revisions} work={useAnswer('work', {})} />;
}

function Frame({ revisions, work }: { revisions: Revisions; work?: Loaded<Work> }) {
  const given = address.use();
  const route = { ...given, rev: given.rev ?? (CAN_ACT ? WORK_TREE : revisions.head) };
  const { from, rev, path } = route;
  const view = from !== undefined ? 'Compare' : CAN_ACT && !given.rev && !path ? 'My work' : 'Files';
  // On the current branch, what has not been committed; on any other revision, what its last commit did.
  const isCurrent = [revisions.head, 'HEAD', WORK_TREE].includes(rev);
  const comparison =
    from !== undefined
      ? { from, rev }
      : isCurrent
        ? { from: 'HEAD', rev: WORK_TREE }
        : { from: `${rev}~1`, rev };
  const tabs = {
    ...(CAN_ACT && { 'My work': {} }),
    Files: { rev: CAN_ACT || given.rev ? rev : '' },
    Compare: comparison,
  };
  const unsent = orNothing(work)?.unsent ?? orNothing(work)?.unsentBranches[0];

  useEffect(() => {
    document.title = [path, revisions.name, 's3lfs'].filter(Boolean).join(' · ');
  }, [path]);
  useEffect(() => {
    if (document.activeElement === document.body)
      document.querySelector('main')?.focus({ preventScroll: true });
  }, []);

  return (
    <>
      <header>
        <a class="brand" href="#">
          <span class="logo">s3lfs</span>
          <bdi>{revisions.name}</bdi>
        </a>
        <nav class="tabs" aria-label="Views">
          {Object.entries(tabs).map(([name, to]) => (
            <a href={hrefOf(to)} aria-current={name === view && 'page'}>
              {name}
            </a>
          ))}
        </nav>
        {unsent !== undefined && view !== 'My work' && (
          <a class="badge warning" href="#">
            Work not sent
          </a>
        )}
        <div class="pickers">
          {from !== undefined && (
            <Picker
              label="From"
              value={from}
              revisions={revisions}
              onPick={(picked) => go({ from: picked, rev, path })}
            />
          )}
          {view === 'My work' ? (
            <BranchPicker revisions={revisions} />
          ) : (
            <Picker
              label={from === undefined ? 'Revision' : 'To'}
              value={rev}
              revisions={revisions}
              onPick={(picked) => go({ from, rev: picked, path })}
            />
          )}
        </div>
      </header>
      <main tabIndex={-1}>
        <Problems />
        {CAN_ACT && <Alerts rows={orNothing(work)?.rows ?? []} />}
        {view === 'My work' ? (
          <Await value={work}>{(found) => <WorkView work={found} />}</Await>
        ) : from === undefined ? (
          <Place route={route} name={revisions.name} />
        ) : (
          <Changes route={{ ...route, from }} />
        )}
      </main>
      {CAN_ACT && <TaskBar />}
    </>
  );
}

function Problems() {
  return (
    <>
      {pulse.use().problems.map((problem) => (
        <ProblemBox key={problem.title} problem={problem} />
      ))}
    </>
  );
}
