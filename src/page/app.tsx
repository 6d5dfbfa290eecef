import { useEffect, useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { WORK_TREE } from '../serve/browse/answers.js';
import { Change } from './compare/change.js';
import { Changes } from './compare/changes.js';
import { Await } from './parts.js';
import { Picker, type Revisions } from './picker.js';
import { go, hrefOf, useRoute } from './route.js';
import { orNothing, useAnswer } from './server.js';
import { Place } from './tree/place.js';

export function App() {
  return <Await value={useAnswer('revisions', {})}>{(revisions) => <Frame revisions={revisions} />}</Await>;
}

function Frame({ revisions }: { revisions: Revisions }) {
  const given = useRoute();
  const route = { ...given, rev: given.rev ?? revisions.head };
  const { from, rev, path, page } = route;
  const held = orNothing(useAnswer('locks', {}));
  const locks = useMemo(() => new Map(held?.map((lock) => [lock.path.normalize(), lock])), [held]);
  // On the current branch, what has not been committed; on any other revision, what its last commit did.
  const comparison =
    from !== undefined
      ? { from, rev }
      : [revisions.head, WORK_TREE].includes(rev)
        ? { from: revisions.head, rev: WORK_TREE }
        : { from: `${rev}~1`, rev };
  const main = useRef<HTMLElement>(null);

  useEffect(() => {
    document.title = [path, revisions.name, 's3lfs'].filter(Boolean).join(' · ');
  }, [path]);
  // The link that was followed is gone, and the keyboard goes on from the top of what has come.
  useLayoutEffect(() => {
    if (!document.activeElement?.matches('input, select')) main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [path, page, from === undefined]);

  return (
    <>
      <header>
        <a class="brand" href={hrefOf({ rev })}>
          <span class="logo">s3lfs</span>
          <bdi>{revisions.name}</bdi>
        </a>
        <nav class="tabs" aria-label="Views">
          <a href={hrefOf({ rev })} aria-current={from === undefined && 'page'}>
            Files
          </a>
          <a href={hrefOf(comparison)} aria-current={from !== undefined && 'page'}>
            Compare
          </a>
        </nav>
        <div class="pickers">
          {from !== undefined && (
            <Picker
              label="From"
              value={from}
              revisions={revisions}
              onPick={(picked) => go({ from: picked, rev, path })}
            />
          )}
          <Picker
            label={from === undefined ? 'Revision' : 'To'}
            value={rev}
            revisions={revisions}
            onPick={(picked) => go({ from, rev: picked, path })}
          />
        </div>
      </header>
      <main ref={main} tabIndex={-1}>
        {from === undefined ? (
          <Place route={route} name={revisions.name} locks={locks} />
        ) : path ? (
          <Change from={from} to={rev} path={path} />
        ) : (
          <Changes route={{ ...route, from }} />
        )}
      </main>
    </>
  );
}
