import { useEffect, useRef } from 'preact/hooks';
import { Await, type Locks } from '../parts.js';
import { hrefOf, type Route } from '../route.js';
import { orNothing, useAnswer } from '../server.js';
import { Asset } from './asset.js';
import { Folder } from './folder.js';

/** A folder or a file of one revision. */
export function Place({
  route,
  name,
  locks,
}: {
  route: Route & { rev: string };
  name: string;
  locks: Locks;
}) {
  const { rev, path = '', find = '', page = '' } = route;
  const answer = useAnswer('tree', { rev, path, find, page });
  const names = path === '' ? [] : path.split('/');
  return (
    <>
      <div class="bar">
        <nav aria-label="Folders">
          <h1 class="crumbs">
            {[name, ...names].map((each, depth) =>
              depth === names.length ? (
                <bdi>{each}</bdi>
              ) : (
                <a href={hrefOf({ rev, path: names.slice(0, depth).join('/') })}>
                  <bdi>{each}</bdi>
                </a>
              ),
            )}
          </h1>
        </nav>
        {!('file' in (orNothing(answer) ?? {})) && <Search key={path} route={route} />}
      </div>
      <Await value={answer}>
        {(found) =>
          'file' in found ? (
            <Asset
              key={found.file.at + path}
              file={found.file}
              rev={rev}
              lock={locks.get(path.normalize())}
            />
          ) : (
            <Folder listing={found} route={route} locks={locks} />
          )
        }
      </Await>
    </>
  );
}

function Search({ route: { rev, path, find = '' } }: { route: Route }) {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => {
    const jump = (event: KeyboardEvent) => {
      if (event.key !== '/' || event.target === input.current) return;
      event.preventDefault();
      input.current?.focus();
    };
    addEventListener('keydown', jump);
    return () => removeEventListener('keydown', jump);
  }, []);
  useEffect(() => {
    if (input.current && input.current !== document.activeElement) input.current.value = find;
  }, [find]);
  return (
    <input
      ref={input}
      type="search"
      aria-label="Find in this folder"
      placeholder="Find in this folder ( / )"
      onInput={({ currentTarget }) => location.replace(hrefOf({ rev, path, find: currentTarget.value }))}
    />
  );
}
